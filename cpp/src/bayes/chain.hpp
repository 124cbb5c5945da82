#pragma once

#include <cstdint>
#include <optional>

#include "bayes/arm_rows.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// What is kept of each draw, in the data's units. docs/methods.md defines the symbols.
enum Drawn : std::uint8_t {
  kDrawnCost,
  kDrawnEffect,
  kDrawnSigmaU,
  kDrawnSigmaW,
  kDrawnRho,
  kDrawnAlpha,
  kDrawnDispersion,
  kDrawnColumns
};

struct ChainOptions {
  FitOptions fit;
  /// Of the cluster SDs' prior, in SDs of the outcome.
  double cluster_scale = 0;
  int warm_up = 0;
  int length = 0;
  /// Fixes the priors' units, which otherwise come from the data. Calibration needs that.
  std::optional<Scales> scales;
};

/// One chain for one arm, in which costs and effects may be NaN. The result has a row for each
/// draw, and a column for each of `Drawn`.
MatrixXd run_posterior_chain(const ArmData& data, const ChainOptions& options, Random random,
                             Runner& runner);

}  // namespace crtcea::detail
