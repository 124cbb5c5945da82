// The one call's means from the paper's model, by likelihood or by Bayes.
#pragma once

#include <optional>

#include "inference/cautions.hpp"
#include "inference/completed.hpp"
#include "inference/pooling.hpp"

namespace crtcea::detail {

/// `data` is made from `imputations`. It sets the link of `result`, and any posterior.
ArmEstimates model_means(const Imputations& imputations, const Completed& data,
                         const AnalysisPlan& plan, const std::optional<BayesOptions>& bayes,
                         const RunControl& control, Cautions& cautions, ExtendedResult& result);

}  // namespace crtcea::detail
