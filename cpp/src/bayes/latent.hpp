#pragma once

#include <vector>

#include "bayes/arm_rows.hpp"
#include "bayes/tilted_normal.hpp"

namespace crtcea::detail {

/// Draws an arm's latent costs and effects, given the parameters.
///
/// The parameters were drawn with the cluster effects integrated out, so each cluster's effects are
/// drawn afresh and exactly, used for its latent values, and forgotten.
class LatentValues {
 public:
  LatentValues(ArmRows& rows, const Layout& layout, Random& random);

  /// `outcomes` and `zeros` are the parameters of the two likelihoods. `zeros` may be empty.
  void redraw(const VectorXd& outcomes, const VectorXd& zeros);

 private:
  /// The rows of a cluster that has latent values.
  struct Cluster {
    std::vector<int> rows;
    std::vector<int> effect_rows;
    std::vector<int> latent_costs;
    std::vector<int> latent_effects;
  };
  /// Of the cost, the effect, and the log odds of a positive cost.
  struct Effects {
    double u = 0;
    double w = 0;
    double v = 0;
  };

  Effects draw_effects(const Cluster& cluster);
  /// Given that it is Normal with this mean and SD but for the costs.
  double draw_cost_effect(const Cluster& cluster, double mean, double sd);
  double draw_zero_effect(const Cluster& cluster);
  /// From the cost model alone. NaN if the cluster's mean does not allow a positive cost.
  double propose_cost(int row, const Effects& effects);
  /// Without the cluster effect.
  [[nodiscard]] double expected_effect(int row, double cost) const {
    return effect_offsets_[row] + alpha_ * (cost - rows_->cost_centre());
  }

  ArmRows* rows_;
  Layout layout_;
  Random* random_;
  std::vector<Cluster> clusters_;
  TiltedNormal tilted_;

  // From the parameters of the present call. Offsets are intercept + x'slopes, by row.
  VectorXd cost_offsets_;
  VectorXd effect_offsets_;
  VectorXd zero_offsets_;
  Eigen::Vector3d factor_;  ///< (a, b, c)
  double dispersion_ = 1;   ///< exp(d)
  double alpha_ = 0;
  double effect_variance_ = 1;
  double sigma_v_ = 0;
};

}  // namespace crtcea::detail
