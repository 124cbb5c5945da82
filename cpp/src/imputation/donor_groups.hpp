#pragma once

#include <vector>

#include "imputation/arm_variable.hpp"

namespace crtcea::detail {

/// Variables that some people lack together, as they would one visit's questionnaire. Normal
/// draws decide which of them are zero group by group.
struct DonorGroup {
  std::vector<int> variables;
  std::vector<int> recipients;  ///< People who lack them all.
  std::vector<int> donors;      ///< People who have them all.
};

/// Puts each missing cost and effect in one group. An auxiliary joins a group whose recipients are
/// just those who lack it. The groups with fewest recipients, usually the earliest visits, lead.
std::vector<DonorGroup> donor_groups(const std::vector<ArmVariable>& variables);

}  // namespace crtcea::detail
