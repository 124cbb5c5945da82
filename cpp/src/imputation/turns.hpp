// The order in which matching on ranks fills the variables, and what it knows at each step.
#pragma once

#include <optional>
#include <vector>

#include "imputation/arm_variable.hpp"
#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

class ImputationModel;

/// A variable as a column of the regression on the outcome's own scale.
struct Feature {
  int variable = 0;
  bool scored = false;  ///< Whether its Normal scores stand for it.
  Standardiser scale;
};

/// An earlier variable whose zeros always come with zeros in this one, as after a death that was
/// recorded in no other way, or a "no" to any use of a service.
struct Gate {
  int variable = 0;
  int zero = 0;                ///< The place of 0 among this one's values.
  bool is_only_cause = false;  ///< Whether nobody else has a 0.
};

/// One variable, for some of the people who lack it.
struct Turn {
  int variable = 0;
  std::vector<int> recipients;
  std::vector<int> donors;  ///< Everybody who has it, but for those whom a gate shut.
  std::optional<Gate> gate;
  Eigen::ArrayXd weights;  ///< The donors', from `donor_weights`.
  /// The variable's response, and then those that no recipient has yet. Its prediction uses the
  /// rest.
  std::vector<int> unknown;
  /// Of the rest, those in which the recipients differ most from the donors.
  std::vector<Feature> features;
  /// Whether they differ so much that a straight line would miss them. The regression then has the
  /// squares of the prediction and of the first feature.
  bool is_curved = false;
  bool log_link = false;
  Standardiser observed;  ///< Of the variable, on its own scale.
  /// By person: whether their cluster, or a subcluster of theirs, has several people and no donor.
  std::vector<bool> is_lost;
};

/// The variables are put in order of how many people lack them, which for visits is that of time.
/// First come the turns of the people who have a later variable, as if they skipped a visit. The
/// gaps that are left are those of dropouts, which are filled from the earlier variables alone.
std::vector<Turn> plan_turns(const ImputationModel& model);

/// Each donor's odds of being a recipient, by logistic regression on `features`, which has a row
/// for each person, standardised columns, and the intercept first. So weighted, the donors resemble
/// the recipients even in ways that the imputation model has wrong.
Eigen::ArrayXd donor_weights(const Turn& turn, const MatrixXd& features);

}  // namespace crtcea::detail
