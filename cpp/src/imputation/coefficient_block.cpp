#include "imputation/coefficient_block.hpp"

#include <utility>

namespace crtcea::detail {

CoefficientBlock::CoefficientBlock(const PatternSums& data, const Priors& priors,
                                   std::vector<int> own, std::vector<int> others)
    : precision(MatrixXd::Zero(data.p * std::ssize(own), data.p * std::ssize(own))),
      linear(VectorXd::Zero(precision.rows())),
      intercept_sums(MatrixXd::Zero(data.p * std::ssize(data.patterns), std::ssize(own))),
      data_(&data),
      own_(std::move(own)),
      others_(std::move(others)),
      prior_precision_(linear.size()),
      xx_(count() * count(), std::ssize(data.patterns)),
      yx_(intercept_sums.rows(), count()),
      unexplained_(yx_.rows()),
      sum_(xx_.rows()),
      weighted_(data.p) {
  for (int j = 0; j < count(); ++j) {
    for (int a = 0; a < data.p; ++a) {
      prior_precision_[place(j, a)] = priors.coefficient_precision(own_[j], a);
    }
    for (int g = 0; g < xx_.cols(); ++g) {
      const Pattern& pattern = data.patterns[g];
      for (int i = 0; i < count(); ++i) xx_(j * count() + i, g) = pattern.xx(own_[i], own_[j]);
      for (int a = 0; a < data.p; ++a) yx_(g * data.p + a, j) = pattern.xy(own_[j], a);
    }
  }
}

void CoefficientBlock::add_to_precision(int a, int c, const PatternWeights& weights) {
  sum_.setZero();
  add_product(sum_, xx_, weights.across_patterns(a, c));
  for (int j = 0; j < count(); ++j) {
    for (int i = 0; i < count(); ++i) precision(place(i, a), place(j, c)) += sum_[j * count() + i];
  }
}

void CoefficientBlock::add_to_linear(int j, const PatternWeights& weights,
                                     const Eigen::Ref<MatrixXd>& coefficients) {
  const int p = data_->p;
  unexplained_ = yx_.col(j) - intercept_sums.col(j);
  for (const int i : others_) {
    for (int g = 0; g < xx_.cols(); ++g) {
      unexplained_.segment(g * p, p) -= data_->patterns[g].xx(own_[j], i) * coefficients.row(i);
    }
  }
  const SharedMatrix all = weights.side_by_side();
  weighted_.setZero();
  add_product(weighted_, Eigen::Map<const MatrixXd>(all.first, p, all.columns), unexplained_);
  for (int a = 0; a < p; ++a) linear[place(j, a)] += weighted_[a];
}

void CoefficientBlock::draw(const PatternWeights& weights, Eigen::Ref<MatrixXd> coefficients,
                            Random& random) {
  precision.diagonal() += prior_precision_;
  for (int a = 0; a < data_->p; ++a) {
    for (int c = 0; c <= a; ++c) add_to_precision(a, c, weights);
  }
  for (int j = 0; j < count(); ++j) add_to_linear(j, weights, coefficients);
  // With A = L L', the draw is L⁻ᵀ (L⁻¹ g + z).
  factor_or_throw(precision, linear.size());
  solve_lower(precision, linear, linear.size());
  for (double& entry : linear) entry += random.normal();
  solve_upper(precision, linear, linear.size());
  for (int a = 0; a < data_->p; ++a) {
    for (int j = 0; j < count(); ++j) coefficients(own_[j], a) = linear[place(j, a)];
  }
  precision.setZero();
  linear.setZero();
}

}  // namespace crtcea::detail
