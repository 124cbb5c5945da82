#pragma once

#include <vector>

#include "imputation/arm_variable.hpp"

namespace crtcea::detail {

/// Variables that some people lack together, as they would one visit's questionnaire.
struct DonorGroup {
  std::vector<int> variables;
  std::vector<int> recipients;  ///< People who lack them all.
  std::vector<int> donors;      ///< People who have them all.
  Eigen::ArrayXd weights;       ///< Of the donors, from `donor_weights`.
};

/// Puts each missing cost and effect in one group. An auxiliary joins a group whose recipients are
/// just those who lack it. The groups with fewest recipients, usually the earliest visits, lead.
std::vector<DonorGroup> donor_groups(const std::vector<ArmVariable>& variables);

/// Each donor's odds of being a recipient, by logistic regression on `features`, which has a row
/// for each person, standardised columns, and the intercept first. So weighted, the donors resemble
/// the recipients even in ways that the imputation model has wrong.
Eigen::ArrayXd donor_weights(const DonorGroup& group, const MatrixXd& features);

}  // namespace crtcea::detail
