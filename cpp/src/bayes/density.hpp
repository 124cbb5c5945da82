#pragma once

#include <memory>
#include <vector>

#include "model/newton.hpp"

namespace crtcea::detail {

/// The log of a density, but for a constant, in coordinates that are free of constraints.
class Density {
 public:
  Density() = default;
  Density(const Density&) = delete;
  Density& operator=(const Density&) = delete;
  virtual ~Density() = default;

  [[nodiscard]] virtual Index size() const = 0;
  /// Also sets the gradient. An impossible point gets a value that is not finite.
  virtual double evaluate(const VectorXd& point, VectorXd& gradient) = 0;
  /// The same, but it may be a cheap approximation.
  virtual double approximate(const VectorXd& point, VectorXd& gradient) {
    return evaluate(point, gradient);
  }
};

/// The priors of a likelihood whose last parameters describe its cluster effects.
struct Prior {
  /// Of the independent Normal priors of all the other parameters.
  VectorXd centre;
  VectorXd sd;
  /// Of the half-t prior of each cluster SD. With two, their correlation is uniform. With none,
  /// there are no cluster effects.
  std::vector<double> cluster_scales;
  /// Whether the first prior is for intercept + sigma_u²/2, the log of a mean over clusters. A
  /// prior for the intercept alone would leave that mean with no posterior mean or variance.
  bool is_for_log_mean = false;
};

/// A likelihood times its `Prior`. The coordinates of the cluster effects are the log of each SD,
/// and atanh of any correlation. The prior then vanishes at each boundary, so the density has a
/// peak inside even where the likelihood has none.
class Posterior final : public Density {
 public:
  Posterior(Prior prior, std::unique_ptr<Objective> likelihood);

  [[nodiscard]] Index size() const override;
  double evaluate(const VectorXd& point, VectorXd& gradient) override;
  double approximate(const VectorXd& point, VectorXd& gradient) override;

  /// For the same parameters, once latent data have changed.
  void set_likelihood(std::unique_ptr<Objective> likelihood) {
    likelihood_ = std::move(likelihood);
  }
  /// The middle of the prior.
  [[nodiscard]] VectorXd start() const;
  /// Sets `parameters`, which has the likelihood's size, from a point.
  void to_parameters(const VectorXd& point, VectorXd& parameters) const;
  [[nodiscard]] VectorXd parameters(const VectorXd& point) const;

 private:
  /// Sets the gradient too.
  double log_prior(const VectorXd& point, VectorXd& gradient) const;

  Prior prior_;
  std::unique_ptr<Objective> likelihood_;
  Evaluation at_;
};

}  // namespace crtcea::detail
