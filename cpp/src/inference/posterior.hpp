// The posterior of the paper's model in each arm, from several chains.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "bayes/chain.hpp"
#include "inference/completed.hpp"
#include "inference/pooling.hpp"

namespace crtcea::detail {

struct PosteriorOptions {
  ChainOptions chain;
  /// In each arm. With imputations it must be a multiple of their number.
  int chains = 0;
  std::uint64_t seed = 0;
};

struct ArmPosterior {
  /// A column for each of `Drawn`. The rows run chain by chain, and so imputation by imputation.
  MatrixXd draws;
  /// For the mean cost, the mean effect and the two cluster SDs. Only chains on the same data are
  /// compared: split R-hat is the root mean square over imputations, and the sizes are summed.
  std::array<double, 4> rhat{};
  std::array<double, 4> ess{};
};

/// Each arm's chains, and each chain's iterations before and after it starts to keep draws.
struct ChainSchedule {
  int chains = 0;
  int warm_up = 0;
  int length = 0;
};

/// For at least so many `draws`. `imputations` is 0 if the analysis uses no imputed value.
ChainSchedule schedule_chains(int draws, int imputations);

/// What ends the sentence "The chains ..." if they fall short of convergence, and otherwise
/// nothing.
std::string describe_unmixed(const ArmPosterior& posterior);

/// Each completed data set has an equal share of the chains.
std::vector<ArmPosterior> sample_completed(const Completed& data, const PosteriorOptions& options,
                                           const RunControl& control);

/// For arms in which a cost or an effect may be NaN.
std::vector<ArmPosterior> sample_jointly(const std::vector<ArmData>& arms,
                                         const PosteriorOptions& options,
                                         const RunControl& control);

/// Of the posteriors that `sample_completed` gave.
ArmEstimates posterior_estimates(const Completed& data,
                                 const std::vector<ArmPosterior>& posteriors);

}  // namespace crtcea::detail
