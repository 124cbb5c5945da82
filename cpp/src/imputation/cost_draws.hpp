#pragma once

#include <vector>

#include "imputation/model.hpp"

namespace crtcea::detail {

/// Turns Normal draws of a cost's response into money, for one imputation.
///
/// On the fitted Box-Cox scale it makes two corrections, which keep the mean unbiased.
///
/// Spread: the analysis models give costs a constant CV. Then c^power has an SD in proportion to
/// its mean, where the regression has one SD for all, the observed people's root mean square.
///
/// Level: the way back is convex, so any misfit or uncertainty in the parameters moves the mean.
/// Draws are scaled so that the model would have got the observed people's total right. Random
/// weights on those people (the Bayesian bootstrap) carry the uncertainty of that total.
class CostDraws {
 public:
  /// `centres` has every person's conditional mean of the response, and `sd` its conditional SD.
  CostDraws(const ArmVariable& variable, const Standardiser& scale, Eigen::ArrayXd centres,
            double sd);

  /// The model's mean cost for the people whose amount was observed, over their true mean.
  [[nodiscard]] double replicated_ratio() const;

  /// `draws` are for `rows`, and `weights` has a standard exponential for every person if the
  /// variable is `corrected`. Returns how many draws had to be brought into range.
  int restore(Eigen::ArrayXd& draws, const std::vector<int>& rows, const Eigen::ArrayXd& weights,
              Random& random) const;

 private:
  /// It keeps the SD positive for a centre below the range of the transform.
  static constexpr double kLeastRelativeSd = 1e-3;

  /// The SDs at these centres, over `sd_`, as an expression.
  [[nodiscard]] auto relative_sd(const Eigen::ArrayXd& centres) const {
    return sd_normaliser_ * (1 + sd_slope_ * centres).max(kLeastRelativeSd);
  }
  /// The mean cost that the model gives each person whose amount was observed.
  [[nodiscard]] Eigen::ArrayXd expected() const;

  const ArmVariable* variable_;
  Standardiser scale_;
  Eigen::ArrayXd centres_;  ///< On the transform's scale, like `sd_`.
  double sd_;
  double sd_slope_ = 0;  ///< The power, if the spread follows the mean.
  double sd_normaliser_ = 1;
};

}  // namespace crtcea::detail
