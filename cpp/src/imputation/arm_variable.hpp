#pragma once

#include <optional>
#include <string>
#include <vector>

#include "crtcea/imputation.hpp"
#include "imputation/box_cox.hpp"
#include "imputation/ranks.hpp"

namespace crtcea::detail {

/// A variable of the imputation model, and the responses that stand for it.
struct ArmVariable {
  std::string name;
  Role role = Role::auxiliary;
  int category = 0;
  std::optional<Period> period;
  bool subgroup = false;
  Eigen::ArrayXd values;     ///< NaN where missing.
  std::vector<int> missing;  ///< Rows.
  /// Those of them that need a value. The others are for periods that the person did not live.
  std::vector<int> wanted;
  /// The column of Y; -1 if there is nothing to model, as for a predictor or a constant.
  int response = -1;
  /// For a cost with zeros, the column of Y that is 1 for a positive cost. `response` is then the
  /// amount, which counts as missing where the cost is 0.
  int indicator = -1;
  bool cluster_level = false;
  bool matched = false;
  double constant = 0;  ///< The one value that it takes, where it has no `response`.
  /// With `ImputationOptions::ranks`: its scale and its scores, if it is a response of numbers or a
  /// skewed predictor.
  Ranks ranks;
  Eigen::ArrayXd scores;
  /// Whether it is such a response. `places` then has each person's among the distinct values.
  bool takes_turns = false;
  std::vector<int> places;
  BoxCox transform;  ///< Of a cost.
  /// The observed amounts in rising order, if this is a cost that cannot be negative.
  std::vector<double> amounts;
  std::vector<int> observed;  ///< Their rows, in the rows' order.
  bool corrected = false;     ///< Whether `CostDraws` corrects its spread and level.
};

}  // namespace crtcea::detail
