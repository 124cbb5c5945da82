// The search for the highest maximum of one arm's likelihood. docs/likelihood.md gives the steps.
#pragma once

#include "model/arm_model.hpp"

namespace crtcea::detail {

/// `newton` works on the model's likelihood. Throws `ConvergenceError`.
///
/// `offset` is from the moment estimates to the maximum, which changes much less between
/// imputations than the maximum itself. If it is not empty it is tried first. A search that has to
/// start afresh replaces it with its own, or empties it if it would be an unsafe start.
Evaluation find_maximum(ArmModel& model, Newton& newton, VectorXd& offset);

}  // namespace crtcea::detail
