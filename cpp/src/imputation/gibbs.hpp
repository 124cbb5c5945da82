#pragma once

#include <memory>
#include <vector>

#include "imputation/coefficient_block.hpp"
#include "imputation/half_t.hpp"
#include "imputation/nested_intercepts.hpp"
#include "imputation/predictor_blocks.hpp"
#include "imputation/random_intercepts.hpp"
#include "imputation/residual_scatter.hpp"

namespace crtcea::detail {

/// The multilevel Gibbs sampler, on sums. docs/sampler.md gives each step in the same symbols. P is
/// as in `Dimensions`.
template <int P>
class Gibbs final : public Chain {
 public:
  using Coefficients = Eigen::Matrix<double, Eigen::Dynamic, P>;

  Gibbs(const PatternSums& data, const Priors& priors, const PredictorBlocks& blocks,
        Random random);

  void advance() override {
    draw_coefficients();
    if (nested) {
      draw_nested_levels();
    } else {
      draw_random_intercepts();
      draw_between();
      interweave();
    }
    draw_within();
    draw_hurdle_slopes();
  }
  void read(Draw& draw) override;
  void read_random_intercepts(Draw& draw) const override;

  /// B given Σ and Ψ, with the missing values integrated out: any conditional coefficients given b,
  /// and then the marginal ones with b integrated out too.
  void draw_coefficients();
  /// b given B, Σ and Ψ. It uses the factors that `draw_coefficients` left.
  void draw_random_intercepts();
  /// Ψ given b.
  void draw_between();
  /// Maps b and Ψ linearly together. When Ψ is small, each holds the other in place otherwise.
  void interweave();
  /// With subclusters, those three steps for each level in turn.
  void draw_nested_levels();
  /// The cross-products of the completed residuals, then Σ given them.
  void draw_within();
  /// Each hurdle's slope of amount on indicator, along which the other steps move slowly.
  void draw_hurdle_slopes();

  HalfTCovariance<P> within;              ///< Σ
  HalfTCovariance<P> between;             ///< Ψ
  Coefficients coefficients;              ///< B
  RandomIntercepts<P> random_intercepts;  ///< b
  /// Null unless there are subclusters. `random_intercepts` then has its totals.
  std::unique_ptr<NestedIntercepts<P>> nested;

 private:
  using Square = Eigen::Matrix<double, P, P>;

  void update_weights();

  const PatternSums* data_;
  Dimensions<P> size_;
  MatrixXd prior_precision_;  ///< Of each entry of B.
  Random random_;
  PatternWeights weights_;
  std::vector<PatternState<P>> states_;
  CoefficientBlock marginal_;
  CoefficientBlock conditional_;
  ClusterResiduals<P> responses_;  ///< The residuals where B is 0.
  ClusterResiduals<P> residuals_;
  InterceptConditionals<P> conditionals_;
  Square intercept_scatter_;  ///< The lower triangle of the sum of b b'.
  ResidualScatter<P> residual_scatter_;

  // Scratch space.
  VectorXd direction_;  ///< d, of a hurdle's move.
  Square covariance_;
  Square square_;
};

extern template class Gibbs<2>;
extern template class Gibbs<3>;
extern template class Gibbs<4>;
extern template class Gibbs<Eigen::Dynamic>;

}  // namespace crtcea::detail
