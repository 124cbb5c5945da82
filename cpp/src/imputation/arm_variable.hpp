#pragma once

#include <string>
#include <vector>

#include "crtcea/imputation.hpp"
#include "imputation/box_cox.hpp"
#include "imputation/ranks.hpp"

namespace crtcea::detail {

/// A caller's variable, and the responses that stand for it.
struct ArmVariable {
  std::string name;
  Role role = Role::auxiliary;
  int category = 0;
  Eigen::ArrayXd values;     ///< NaN where missing.
  std::vector<int> missing;  ///< Rows.
  /// The column of Y; -1 if there is nothing to model, as for a predictor or a constant.
  int response = -1;
  /// For a cost with zeros, the column of Y that is 1 for a positive cost. `response` is then the
  /// amount, which counts as missing where the cost is 0.
  int indicator = -1;
  bool cluster_level = false;
  bool matched = false;
  double constant = 0;  ///< The one value that it takes, where it has no `response`.
  /// With `ImputationOptions::ranks`, its scale, and the slope on its response of its values
  /// times `Variable::matching_weight`.
  Ranks ranks;
  double value_per_response = 0;
  double matching_weight = 1;
  BoxCox transform;  ///< Of a cost.
  /// The observed amounts in rising order, if this is a cost that cannot be negative.
  std::vector<double> amounts;
  std::vector<int> observed;  ///< Their rows, in the rows' order.
  bool corrected = false;     ///< Whether `CostDraws` corrects its spread and level.
};

}  // namespace crtcea::detail
