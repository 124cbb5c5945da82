// The posterior of the paper's model in each arm, from several chains.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "bayes/chain.hpp"
#include "inference/completed.hpp"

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

/// Each completed data set has an equal share of the chains.
std::vector<ArmPosterior> sample_completed(const Completed& data, const PosteriorOptions& options,
                                           const RunControl& control);

/// For arms in which a cost or an effect may be NaN.
std::vector<ArmPosterior> sample_jointly(const std::vector<ArmData>& arms,
                                         const PosteriorOptions& options,
                                         const RunControl& control);

}  // namespace crtcea::detail
