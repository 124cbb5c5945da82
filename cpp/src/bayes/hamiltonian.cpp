#include "bayes/hamiltonian.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

/// Chains start this many standard deviations out, so that their agreement means something.
constexpr double kStartingSpread = 1.5;
/// The first step is this over the fourth root of the number of parameters.
constexpr double kFirstStep = 1.1;
constexpr double kWantedAcceptance = 0.82;
/// Each path's steps are shortened by a random share of up to this much. The shortest get through
/// places that are far more curved than the peak.
constexpr double kStepJitter = 0.4;
/// A path of π/2 takes a Normal density to an independent point. Tails are wider than the peak
/// suggests, so most paths are longer.
constexpr double kShortestPath = 1.4;
constexpr double kLongestPath = 2.6;
constexpr double kMostLeapfrogSteps = 100;
/// For differences of the gradient, in parameters of standardised data.
constexpr double kDifferenceStep = 1e-5;
/// The peak only sets the chain's coordinates, so this squared distance from it is near enough.
constexpr double kNearPeak = 0.05;
/// Added to the curvature, and doubled, until that is positive in every direction.
constexpr double kFirstRidge = 0.5;

/// A density with a Hessian, from differences of its gradient.
class WithCurvature final : public Objective {
 public:
  explicit WithCurvature(Density& density)
      : density_(&density), point_(density.size()), gradient_(density.size()) {}

  [[nodiscard]] Index size() const override { return density_->size(); }
  void evaluate(Evaluation& at) override {
    at.value = density_->evaluate(at.point, at.gradient);
    for (Index j = 0; j < size() && std::isfinite(at.value); ++j) {
      point_ = at.point;
      point_[j] += kDifferenceStep;
      density_->evaluate(point_, gradient_);
      at.hessian.col(j) = (gradient_ - at.gradient) / kDifferenceStep;
      for (Index i = 0; i < j; ++i) {
        at.hessian(i, j) = at.hessian(j, i) = (at.hessian(i, j) + at.hessian(j, i)) / 2;
      }
    }
  }

 private:
  Density* density_;
  VectorXd point_;
  VectorXd gradient_;
};

}  // namespace

Hamiltonian::Hamiltonian(Density& density, Random& random)
    : density_(&density),
      random_(&random),
      state_{VectorXd::Zero(density.size()), VectorXd::Zero(density.size())},
      trial_(state_),
      momentum_(density.size()) {}

void Hamiltonian::start_near_peak(const VectorXd& guess) {
  const Index size = density_->size();
  WithCurvature curved(*density_);
  Newton newton(curved);
  Evaluation peak = newton.evaluate(guess);
  // A search that stalls near the peak will do. It can make the chain slow, but never wrong.
  std::ignore = newton.maximise(peak, kNearPeak);
  if (!std::isfinite(peak.value + peak.hessian.sum())) {
    throw ConvergenceError(
        "The posterior has no point from which to start. Check the columns, or try another cost "
        "model or link.");
  }
  MatrixXd factor = -peak.hessian;
  for (double ridge = kFirstRidge; !cholesky(factor, size); ridge *= 2) {
    factor = ridge * MatrixXd::Identity(size, size) - peak.hessian;
  }
  root_.setIdentity(size, size);
  for (Index j = 0; j < size; ++j) solve_upper(factor, root_.col(j), size);
  step_ = kFirstStep / std::sqrt(std::sqrt(static_cast<double>(size)));
  tuned_ = 0;

  // A start from which a path cannot be followed would hold the chain, so it is drawn in.
  for (double spread = kStartingSpread;; spread /= 2) {
    draw_momentum();
    state_.point = peak.point + spread * root_.lazyProduct(momentum_);
    refresh();
    const double most_drop = kStartingSpread * kStartingSpread * static_cast<double>(size);
    if (peak.value - state_.value < most_drop || spread < kDifferenceStep) return;
  }
}

void Hamiltonian::draw_momentum() {
  for (double& each : momentum_) each = random_->normal();
}

// Only the two ends of a path need the exact density. Any gradient will do between them, since the
// path stays reversible and keeps its volume; a poor one only lowers the chance of acceptance.
double Hamiltonian::leapfrog(double step, int steps) {
  draw_momentum();
  const double before = state_.value - momentum_.squaredNorm() / 2;
  trial_ = state_;
  for (int taken = 0; taken < steps; ++taken) {
    momentum_ += (taken == 0 ? step / 2 : step) * root_.transpose().lazyProduct(trial_.gradient);
    trial_.point += step * root_.lazyProduct(momentum_);
    trial_.value = taken + 1 < steps ? density_->approximate(trial_.point, trial_.gradient)
                                     : density_->evaluate(trial_.point, trial_.gradient);
    if (!std::isfinite(trial_.value + trial_.gradient.sum())) return 0;
  }
  momentum_ += step / 2 * root_.transpose().lazyProduct(trial_.gradient);
  return std::exp(std::min(trial_.value - momentum_.squaredNorm() / 2 - before, 0.0));
}

void Hamiltonian::advance(bool warming_up) {
  const double step = step_ * (1 - kStepJitter * random_->uniform());
  const double path = kShortestPath + (kLongestPath - kShortestPath) * random_->uniform();
  const double steps = std::clamp(std::round(path / step), 1.0, kMostLeapfrogSteps);
  const double chance = leapfrog(step, static_cast<int>(steps));
  if (random_->uniform() < chance) std::swap(state_, trial_);
  if (warming_up) {  // Robbins and Monro's search, whose corrections die away.
    constexpr double kSteadyFor = 5;
    step_ *= std::exp((chance - kWantedAcceptance) * 2 / (kSteadyFor + ++tuned_));
  }
}

}  // namespace crtcea::detail
