#include "inference/interaction.hpp"

#include <algorithm>
#include <limits>

#include "numeric/columns.hpp"
#include "numeric/student.hpp"

namespace crtcea::detail {
namespace {

/// On the means, with a column for each gap.
MatrixXd gap_weights(const std::vector<VectorXd>& gaps, const Eigen::Vector2d& mix) {
  MatrixXd weights(2 * gaps.front().size(), std::ssize(gaps));
  for (Index c = 0; c < weights.cols(); ++c) {
    for (Index r = 0; r < weights.rows(); ++r) weights(r, c) = gaps[c][r / 2] * mix[r % 2];
  }
  return weights;
}

MatrixXd gap_covariance(const ArmEstimates& estimates, const MatrixXd& weights) {
  return product(weights.transpose(), product(estimates.covariance, weights));
}

}  // namespace

std::vector<VectorXd> subgroup_gaps(int subgroups, int arms, int control, int treatment) {
  std::vector<VectorXd> gaps;
  for (int a = 0; a < subgroups; ++a) {
    for (int b = a + 1; b < subgroups; ++b) {
      VectorXd& gap = gaps.emplace_back(VectorXd::Zero(subgroups * arms));
      gap[b * arms + treatment] = gap[a * arms + control] = 1;
      gap[b * arms + control] = gap[a * arms + treatment] = -1;
    }
  }
  return gaps;
}

double interaction_p_value(const ArmEstimates& estimates, const std::vector<VectorXd>& gaps,
                           const MatrixXd& df, const Eigen::Vector2d& mix) {
  const auto count = static_cast<int>(gaps.size());
  const auto fits = [&](const VectorXd& gap) { return 2 * gap.size() == estimates.means.cols(); };
  if (count == 0 || df.rows() != 2 || !std::ranges::all_of(gaps, fits)) {
    throw InputError("A test of interaction needs gaps with a weight for each cell.");
  }
  const MatrixXd weights = gap_weights(gaps, mix);
  const MatrixXd within = gap_covariance(estimates, weights);
  MatrixXd values = product(estimates.means, weights);
  VectorXd means(count);
  for (int c = 0; c < count; ++c) values.col(c).array() -= means[c] = values.col(c).mean();
  const auto m = static_cast<double>(values.rows());
  const double spare_versions = std::max(m - 1, 1.0);
  MatrixXd root = within + (1 + 1 / m) / spare_versions * product(values.transpose(), values);
  const double negligible = count * std::numeric_limits<double>::epsilon() * root.trace();
  for (int c = 0; c < count; ++c) {
    if (!factor_column(root, c, count, negligible)) return kMissing;  // As for a known cost.
  }

  // The cost's and the effect's count in proportion to the variance that each brings.
  const double cost = gap_covariance(estimates, gap_weights(gaps, {mix[0], 0})).trace();
  const double effect = gap_covariance(estimates, gap_weights(gaps, {0, mix[1]})).trace();
  const double inverse_df =
      (cost * df.row(0).cwiseInverse().mean() + effect * df.row(1).cwiseInverse().mean()) /
      (cost + effect);
  MatrixXd shares = within;
  solve_lower_each(root, shares);
  solve_upper_each(root, shares);
  const double pooled = std::min(pooled_df(estimates, 1 - shares.trace() / count, inverse_df),
                                 std::numeric_limits<double>::max());
  const double spare = std::max(pooled - count + 1, 1.0);
  solve_lower(root, means, count);
  return f_tail(means.squaredNorm() / count * (spare / (spare + count - 1)), count, spare);
}

}  // namespace crtcea::detail
