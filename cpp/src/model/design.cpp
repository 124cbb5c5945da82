#include "model/design.hpp"

namespace crtcea::detail {
namespace {

MatrixXd standardise(const std::vector<Column>& columns, const std::vector<Standardiser>& scales) {
  MatrixXd result(columns.front().size(), columns.size());
  for (Index j = 0; j < result.cols(); ++j) {
    result.col(j) = (as_array(columns[j]) - scales[j].mean) * scales[j].factor();
  }
  return result;
}

}  // namespace

Design::Design(const Covariates& covariates, std::size_t rows, const std::string& name,
               const std::vector<int>& used, const VectorXd& leading)
    : rows_(rows, 0), population_(1, 0) {
  const auto& population =
      covariates.population.empty() ? covariates.columns : covariates.population;
  if (population.size() != covariates.columns.size() ||
      (!population.empty() && population.front().empty())) {
    throw InputError("The population must have the same covariates as the " + name +
                     ", and at least one person.");
  }
  if (population.empty()) return;
  for (std::size_t j = 0; j < population.size(); ++j) {
    const std::string label = name + " covariate " + std::to_string(j);
    check_column(covariates.columns[j], rows, label);
    check_column(population[j], population.front().size(), "The population's " + label);
    scales_.emplace_back(covariates.columns[j]);
  }

  const MatrixXd all = standardise(covariates.columns, scales_);
  const Index first = leading.size() > 0 ? 2 : 1;
  MatrixXd model = MatrixXd::Ones(all.rows(), first + all.cols());
  if (first == 2) model.col(1) = leading;
  model.rightCols(all.cols()) = all;
  if (!used.empty()) model = rows_at(model, used);
  std::vector<bool> aliased(model.cols());
  mark_aliased(model.transpose().lazyProduct(model), static_cast<double>(model.rows()), aliased);
  for (int j = 0; j < all.cols(); ++j) (aliased[first + j] ? aliased_ : kept_).push_back(j);

  rows_ = columns_at(all, kept_);
  if (!kept_.empty()) population_ = columns_at(standardise(population, scales_), kept_);
}

std::vector<double> Design::restore(const Eigen::Ref<const VectorXd>& slopes, double unit,
                                    double& intercept) const {
  std::vector<double> result(scales_.size(), 0.0);
  for (Index j = 0; j < size(); ++j) {
    const Standardiser& scale = scales_[kept_[j]];
    result[kept_[j]] = slopes[j] * unit / scale.sd;
    intercept -= result[kept_[j]] * scale.mean;
  }
  return result;
}

}  // namespace crtcea::detail
