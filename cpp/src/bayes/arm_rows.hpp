#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/design.hpp"
#include "model/likelihood.hpp"

namespace crtcea::detail {

/// The means and SDs that set the units of the priors. In a two-part model, the cost's are those of
/// the positive costs.
struct Scales {
  double cost_mean = 0;
  double cost_sd = 1;
  double effect_mean = 0;
  double effect_sd = 1;
};

/// One arm for a Bayesian analysis, in which a cost or an effect may be NaN. Cost is divided by its
/// SD, and everything else is centred as well.
///
/// Most missing values integrate out of the likelihood, so their rows are left out of one part of
/// it or of both. The others are latent, and the chain draws them: each missing cost on which an
/// observed effect depends, and one effect in a cluster with no other, which `Likelihood` needs.
class ArmRows {
 public:
  /// Without `given`, the scales are those of the observed values.
  ArmRows(const ArmData& data, const FitOptions& options, const std::optional<Scales>& given);

  /// These two are for the present values of the latent data.
  [[nodiscard]] std::unique_ptr<Likelihood> likelihood(Runner& runner) const;
  [[nodiscard]] std::unique_ptr<Objective> zero_likelihood(Runner& runner) const;

  [[nodiscard]] bool has_latent() const { return !latent_costs.empty() || !latent_effects.empty(); }
  /// Whether the cost distribution describes this cost, as it does all but a two-part model's
  /// zeros.
  [[nodiscard]] bool describes(double value) const { return !two_part || value > 0; }
  /// The rows whose present cost it describes.
  [[nodiscard]] std::vector<int> cost_rows() const;
  /// The cost from which the effect's regression measures it.
  [[nodiscard]] double cost_centre() const { return scales.cost_mean / scales.cost_sd; }

  FitOptions options;
  bool two_part;
  Scales scales;
  Design cost_design;
  Design effect_design;
  bool clustered = true;

  // The rest is for the people with a cost or an effect.
  Grouping grouping;
  MatrixXd cost_covariates;
  MatrixXd effect_covariates;
  Eigen::ArrayXd cost;
  Eigen::ArrayXd effect;
  std::vector<int> effect_rows;  ///< Those with an effect that is observed or latent.
  std::vector<int> latent_costs;
  std::vector<int> latent_effects;

 private:
  void find_latent();
};

}  // namespace crtcea::detail
