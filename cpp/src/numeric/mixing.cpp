#include "numeric/mixing.hpp"

#include <algorithm>
#include <limits>

namespace crtcea::detail {

Mixing measure_mixing(const Eigen::Ref<const MatrixXd>& draws) {
  const Index length = draws.rows() / 2;
  MatrixXd halves = draws;
  halves.resize(length, 2 * draws.cols());  // The same storage, so each chain becomes two columns.
  const auto total = static_cast<double>(halves.size());
  const auto count = static_cast<double>(halves.cols());
  const Eigen::RowVectorXd means = halves.colwise().mean();
  halves.rowwise() -= means;
  const double within = halves.squaredNorm() / (total - count);
  const double pooled =
      halves.squaredNorm() / total + (means.array() - means.mean()).square().sum() / (count - 1);
  if (pooled == 0) return {1, total};  // A constant.
  // Chains that stand still at different values, or that hold anything but numbers, have not mixed.
  if (!(within > 0) || !std::isfinite(pooled)) return {std::numeric_limits<double>::infinity(), 1};

  const auto correlation = [&](Index lag) {
    const double products =
        halves.topRows(length - lag).cwiseProduct(halves.bottomRows(length - lag)).sum();
    return 1 - (within - products / (total - count)) / pooled;
  };
  // Geyer: sum neighbouring pairs of autocorrelations while they stay positive and fall.
  double time = -1;
  double last = 2;
  for (Index lag = 0; lag + 1 < length; lag += 2) {
    last = std::min(last, correlation(lag) + correlation(lag + 1));
    if (last <= 0) break;
    time += 2 * last;
  }
  return {std::sqrt(pooled / within), total / std::max(time, 1.0)};
}

}  // namespace crtcea::detail
