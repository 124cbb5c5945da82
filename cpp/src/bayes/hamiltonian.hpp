#pragma once

#include "bayes/density.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// One chain of Hamiltonian Monte Carlo. It moves in coordinates in which the density's
/// peak has unit curvature, so a few leapfrog steps cross a posterior that is near to Normal. Each
/// path ends in a Metropolis test, which makes the draws exact whatever the shape.
class Hamiltonian {
 public:
  Hamiltonian(Density& density, Random& random);

  /// Climbs from `guess` to the peak, takes its curvature, and starts afresh at a random point in
  /// the density's outskirts. Throws `ConvergenceError` if `guess` is impossible.
  void start_near_peak(const VectorXd& guess);
  /// One transition. While `warming_up` it tunes the length of a step, and the draws do not count.
  void advance(bool warming_up);
  /// To be called when the density has changed.
  void refresh() { state_.value = density_->evaluate(state_.point, state_.gradient); }

  [[nodiscard]] const VectorXd& point() const { return state_.point; }

 private:
  struct State {
    VectorXd point;
    VectorXd gradient;
    double value = 0;
  };

  /// Moves `trial_` along one path from `state_`, and returns the chance of accepting it.
  double leapfrog(double step, int steps);
  void draw_momentum();

  Density* density_;
  Random* random_;
  State state_;
  State trial_;
  VectorXd momentum_;
  MatrixXd root_;  ///< Times its transpose, the inverse of the curvature at the peak.
  double step_ = 0;
  int tuned_ = 0;
};

}  // namespace crtcea::detail
