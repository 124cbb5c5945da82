#pragma once

#include <array>
#include <memory>

#include "model/cost_part.hpp"
#include "model/regression.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

/// Where each parameter is in the likelihood's vector.
struct Layout {
  Index dispersion;       ///< d. The cost's intercept and slopes come before it.
  Index effect;           ///< The effect's intercept; then alpha and the other slopes.
  Index effect_variance;  ///< log sigma_q²
  /// (a, b, c) in u = a z₁, w = b z₁ + c z₂, for independent standard Normal z. They are free of
  /// constraints, so a zero variance and |rho| = 1 are ordinary points.
  Index cholesky;
  Index size;
};

/// The log-likelihood of one arm, from cluster sums. docs/likelihood.md has the same symbols.
///
/// Let r be a cluster's mean effect residual, which is N(0, D) with D = Var w + sigma_q²/n. Given
/// r, the random intercept u is Normal with mean r C/D and variance U - C²/D, where U = Var u and
/// C = Cov(u, w). So the cluster contributes
///
///     within-cluster factors × N(r; 0, D) × ∫ f(y, d) N(y; centre + r C/D, U - C²/D) dy
///
/// and `CostPart` supplies the integral.
class Likelihood final : public Objective {
 public:
  Likelihood(std::unique_ptr<CostPart> cost, Regression effect, Eigen::ArrayXd sizes, int nodes,
             Runner& runner);

  [[nodiscard]] Index size() const override { return layout_.size; }
  void evaluate(Evaluation& at) override;
  void set_coarse(bool coarse) override { quadrature_.set_coarse(coarse); }
  void set_accuracy(Accuracy accuracy) { quadrature_.set_accuracy(accuracy); }

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const CostPart& cost() const { return *cost_; }
  [[nodiscard]] const Regression& effect() const { return effect_; }

  // These three describe the clusters at the point last evaluated.
  [[nodiscard]] Eigen::ArrayXd posterior_means() const { return by_cluster(kPosteriorMean); }
  [[nodiscard]] Eigen::ArrayXd posterior_variances() const {
    return by_cluster(kPosteriorVariance);
  }
  /// The slope along `direction` of each cluster's term, less its within-cluster factors.
  [[nodiscard]] Eigen::ArrayXd cluster_scores(VectorXd direction) const;

 private:
  /// A cluster's term depends on the parameters through these, and each parameter moves only one.
  enum Local : std::uint8_t { kCentre, kResidual, kU, kC, kD, kDispersion, kLocals };

  /// Columns of `clusters_`: u's posterior, the term's slope in the centre, and then its slope in
  /// each parameter, with (U, C, Var w) for the last three.
  enum Column : std::uint8_t { kPosteriorMean, kPosteriorVariance, kCentreScore, kScores };

  template <class T>
  struct Conditional;

  [[nodiscard]] int clusters() const { return static_cast<int>(sizes_.size()); }
  [[nodiscard]] Eigen::ArrayXd by_cluster(Column c) const {
    return clusters_.col(c).head(clusters());
  }
  template <class T>
  CRTCEA_INLINE inline Conditional<T> conditional(int first) const;
  template <class T>
  CRTCEA_INLINE inline static Jet<kLocals, T> cluster_term(const Conditional<T>& u,
                                                           const Jet<3, T>& f);
  template <class T>
  CRTCEA_INLINE inline void add_clusters(int first, const Jet<3, T>& f);
  /// Turns derivatives in (U, C, Var w) into derivatives in (a, b, c).
  void to_cholesky(Evaluation& at);

  std::unique_ptr<CostPart> cost_;
  Regression effect_;
  Eigen::ArrayXd sizes_;
  Quadrature quadrature_;
  Runner* runner_;
  Layout layout_;
  std::vector<Local> local_of_;  ///< By parameter.

  std::array<double, 3> factor_{};  ///< (a, b, c)
  double effect_variance_ = 1;      ///< sigma_q²
  VectorXd residuals_;              ///< r
  Eigen::Matrix3d jacobian_;        ///< Of (U, C, Var w) in (a, b, c).
  MatrixXd clusters_;               ///< Padded to whole packs.
  LaneTable integrals_;
  LaneTable rates_;  ///< How fast each parameter moves its local, in one pack of clusters.
  // Running sums over clusters.
  LaneTable value_sum_;
  LaneTable gradient_sums_;
  LaneTable hessian_sums_;  ///< A `PackTriangle`.
};

}  // namespace crtcea::detail
