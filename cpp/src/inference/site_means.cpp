#include "inference/site_means.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "inference/rules.hpp"
#include "inference/shared_regression.hpp"
#include "numeric/student.hpp"

namespace crtcea::detail {
namespace {

/// A site's standard error below this share of the largest mean is rounding error.
constexpr double kLeastSiteError = 1e-9;

/// Takes from an outcome the part that its covariates explain within the cells.
class WithinCells {
 public:
  WithinCells(const Completed& data, const std::vector<CompletedArm>& arms,
              const std::vector<int>& covariates, const Grouping& cells)
      : x_(cells.rows(), std::ssize(covariates)) {
    for (Index c = 0; c < x_.cols(); ++c) {
      const Eigen::ArrayXd values = data.population(arms, covariates[c]).head(cells.rows());
      const Standardiser scale(view(values));
      x_.col(c).array() = (values - scale.mean) * scale.factor();
    }
    x_ = columns_at(x_, independent_columns(less_group_means(x_, cells)));
    within_ = less_group_means(x_, cells);
    root_ = cross_products(within_);
    if (!cholesky(root_, root_.rows())) {
      throw InputError("The covariates nearly determine each other. Adjust for fewer.");
    }
  }

  void adjust(Eigen::ArrayXd& y) const {
    VectorXd slopes = column_products(within_, y);
    solve_lower(root_, slopes, slopes.size());
    solve_upper(root_, slopes, slopes.size());
    add_product(y, x_, slopes, -1);
  }

 private:
  MatrixXd x_;
  MatrixXd within_;
  MatrixXd root_;
};

}  // namespace

SiteMeans::SiteMeans(const Completed& data, const SharedLayout& layout, const RunControl& control) {
  layout.check(data);
  if (layout.site.empty()) throw InputError("The trial has no sites.");
  const int arms = std::ranges::max(layout.cell) + 1;
  const Grouping units = grouping_of(numbered_within({}, layout.cluster));
  Labels cell(units.rows());
  Labels cell_of_unit(units.clusters());
  for (int row = 0; row < units.rows(); ++row)
    cell_of_unit[units.of_row[row]] = cell[row] = layout.site[row] * arms + layout.cell[row];
  const Grouping cells = grouping_of(cell);
  const Grouping cells_of_units = grouping_of(cell_of_unit);
  counts.setZero(std::ranges::max(layout.site) + 1, arms);
  df.setZero(arms);
  for (const int own : cell_of_unit) df[own % arms] += ++counts(own / arms, own % arms) > 1 ? 1 : 0;

  using Adjustments = std::array<WithinCells, 2>;
  const auto adjustments_for = [&](const std::vector<CompletedArm>& values) {
    return Adjustments{WithinCells(data, values, data.analysis().cost_covariates, cells),
                       WithinCells(data, values, data.analysis().effect_covariates, cells)};
  };
  std::optional<Adjustments> fixed;
  if (!data.population_varies()) fixed = adjustments_for(data.arms_in(0, Completed::kNoArm));
  means.setZero(data.versions(), 2 * counts.size());
  covariances.setZero(means.rows(), 4 * arms);
  Runner(control).for_each("Comparing sites", data.versions(), [&](int k) {
    const std::vector<CompletedArm> values = data.arms_in(k);
    std::optional<Adjustments> own;
    const Adjustments& adjustments = fixed ? *fixed : own.emplace(adjustments_for(values));
    MatrixXd gaps(units.clusters(), 2);
    for (const int outcome : {0, 1}) {
      Eigen::ArrayXd y = all_totals(data, values, outcome);
      adjustments[outcome].adjust(y);
      gaps.col(outcome).array() = units.means(y.data());
      const Eigen::ArrayXd centres = cells_of_units.means(&gaps(0, outcome));
      for (Index c = 0; c < centres.size(); ++c) means(k, 2 * c + outcome) = centres[c];
    }
    gaps = less_group_means(gaps, cells_of_units);
    VectorXd sums = VectorXd::Zero(4 * arms);
    for (int j = 0; j < units.clusters(); ++j) {
      const int first = 4 * (cell_of_unit[j] % arms);
      for (int c = 0; c < 4; ++c) sums[first + c] += gaps(j, c / 2) * gaps(j, c % 2);
    }
    for (int c = 0; c < 4 * arms; ++c) covariances(k, c) = sums[c] / std::max(df[c / 4], 1.0);
  });
}

double SiteMeans::p_value(int control, int treatment, const Eigen::Vector2d& mix) const {
  const Index arms = counts.cols();
  if (std::min(control, treatment) < 0 || std::max(control, treatment) >= arms) {
    throw InputError("There is no such arm.");
  }
  const auto mixed = [&](Index cell) -> Eigen::ArrayXd {
    return mix[0] * means.col(2 * cell) + mix[1] * means.col(2 * cell + 1);
  };
  const auto variance_in = [&](int arm) {
    double sum = 0;
    for (int c = 0; c < 4; ++c)
      sum += mix[c / 2] * mix[c % 2] * covariances.col(4 * arm + c).mean();
    return sum;
  };
  double scale = 0;
  for (Index cell = 0; cell < counts.size(); ++cell)
    scale = std::max(scale, mixed(cell).abs().maxCoeff());
  const auto m = static_cast<double>(means.rows());
  const std::array variances{variance_in(control), variance_in(treatment)};
  std::vector<double> increments;
  std::vector<double> weights;
  for (Index site = 0; site < counts.rows(); ++site) {
    if (counts(site, control) == 0 || counts(site, treatment) == 0) continue;
    const Eigen::ArrayXd own = mixed(site * arms + treatment) - mixed(site * arms + control);
    increments.push_back(own.mean());
    const double variance =
        variances[0] / counts(site, control) + variances[1] / counts(site, treatment) +
        (own - increments.back()).square().sum() * (1 + 1 / m) / std::max(m - 1, 1.0);
    if (!(variance > std::pow(kLeastSiteError * scale, 2))) return kMissing;
    weights.push_back(1 / variance);
  }
  const auto spare = static_cast<int>(increments.size()) - 1;
  if (spare < 1 || df[control] == 0 || df[treatment] == 0) return kMissing;
  const double centre = (as_array(weights) * as_array(increments)).sum() / as_array(weights).sum();
  const double squares = (as_array(weights) * (as_array(increments) - centre).square()).sum();
  return f_tail(squares / spare, spare, df[control] + df[treatment]);
}

std::array<bool, 2> SiteMeans::varying(int control) const {
  const auto arms = static_cast<int>(counts.cols());
  std::array<bool, 2> found{};
  for (int arm = 0; arm < arms; ++arm) {
    if (arm == control) continue;
    found[0] |= is_beyond_chance(p_value(control, arm, {1, 0}), arms - 1);
    found[1] |= is_beyond_chance(p_value(control, arm, {0, 1}), arms - 1);
  }
  return found;
}

}  // namespace crtcea::detail
