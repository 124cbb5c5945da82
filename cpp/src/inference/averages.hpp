// The one call's means over participants or over clusters, with their refusals and warnings.
#pragma once

#include <vector>

#include "inference/cautions.hpp"
#include "inference/model_fits.hpp"
#include "inference/shared_means.hpp"

namespace crtcea::detail {

/// Of arms that share nothing. Any fits `beside` them are offered each imputation.
ArmEstimates averages(const Completed& data, const AnalysisPlan& plan, const RunControl& control,
                      Cautions& cautions, ModelFits* beside = nullptr);

/// The cells are the arms of each subgroup in turn. `contrast_df` gets those of `contrasts`.
ArmEstimates cell_averages(const Completed& data, const AnalysisPlan& plan,
                           const RunControl& control, Cautions& cautions,
                           const std::vector<VectorXd>& contrasts, MatrixXd& contrast_df,
                           ModelFits* beside = nullptr);

/// `shared_means`, with its refusals and what it set aside in a host's words.
SharedMeans shared_averages(const Completed& data, const SharedLayout& layout,
                            const SharedOptions& options, const RunControl& control,
                            Cautions& cautions);

/// The answer for sites or periods, with the checks that go beside it.
ArmEstimates checked_shared(const Completed& data, const SharedLayout& layout,
                            SharedOptions options, const AnalysisPlan& plan,
                            const RunControl& control, Cautions& cautions, ExtendedResult& result);

}  // namespace crtcea::detail
