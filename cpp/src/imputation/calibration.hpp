#pragma once

#include <memory>
#include <vector>

#include "imputation/turns.hpp"
#include "numeric/ridge.hpp"

namespace crtcea::detail {

/// A regression of a variable on its own scale, by which a donor's value is corrected for how the
/// recipient differs. It is a straight line, or a log link for the excess over the least value.
class OwnScale {
 public:
  /// `ridge` has a row for each of the turn's donors, and weights that average 1.
  OwnScale(const ArmVariable& variable, const Turn& turn, Ridge ridge);
  OwnScale(const OwnScale&) = delete;
  OwnScale& operator=(const OwnScale&) = delete;
  ~OwnScale() = default;

  /// What each recipient is expected to have, plus the residual of their donor. `donors` are rows
  /// of the ridge, and `recipients` has the same columns.
  [[nodiscard]] Eigen::ArrayXd corrected(const std::vector<int>& donors,
                                         const MatrixXd& recipients) const;

 private:
  [[nodiscard]] Eigen::ArrayXd expected(const MatrixXd& x) const;

  bool log_link_;
  double least_;
  double mean_;            ///< Above the least value, as the rest are.
  Eigen::ArrayXd values_;  ///< The donors'.
  Ridge ridge_;
  VectorXd coefficients_;
  Eigen::ArrayXd fitted_;
  std::unique_ptr<RidgeInformation> information_;  ///< At the fit.
};

/// Adds one shift to all the `scores`, so that the observed values at them sum to `target`, and
/// returns those values' places. The sum moves in steps, so the shift is one of two that lie either
/// side, by chances that make the sum right on average. A target out of reach is only approached.
/// Any place that is `barred` gives way to its nearer neighbour.
std::vector<int> calibrated_places(const Ranks& ranks, const Eigen::ArrayXd& scores, double target,
                                   Random& random, int barred = -1);

}  // namespace crtcea::detail
