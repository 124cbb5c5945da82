#include "model/maximum.hpp"

#include <optional>
#include <utility>

namespace crtcea::detail {
namespace {

/// A climb that needs more steps than this, at any one accuracy, has strayed.
constexpr int kMostDirectSteps = 4;
/// A second start is on its way to the first one's maximum once a step lands within this squared
/// distance of it, in standard errors.
constexpr double kSameMaximum = 0.1;

bool has_clear_clustering(const Evaluation& maximum) {
  return is_clear_of_zero(maximum, maximum.point.size() - 3);
}

/// The likelihood is the same at -(a, b), and at -c. This gives a and c their signs in `other`.
VectorXd with_signs_of(VectorXd point, const VectorXd& other) {
  auto factor = point.tail<3>();
  const auto wanted = other.tail<3>();
  if (factor[0] * wanted[0] < 0) factor.head<2>() *= -1;
  factor[2] = std::copysign(factor[2], wanted[2]);
  return point;
}

bool is_at(const VectorXd& point, const Evaluation& maximum) {
  const VectorXd gap = with_signs_of(point, maximum.point) - maximum.point;
  return -gap.dot(maximum.hessian.lazyProduct(gap)) < kSameMaximum;
}

class Search {
 public:
  Search(ArmModel& model, Newton& newton) : likelihood_(&model.likelihood), newton_(&newton) {}

  /// The maximum near `start`, if Newton's method goes straight to one with clear clustering.
  std::optional<Evaluation> nearby(const VectorXd& start) {
    const auto near = approach(start);
    return near ? finish(near->point) : std::nullopt;
  }

  /// That maximum, if both starts lead to it.
  std::optional<Evaluation> shared(const std::array<VectorXd, 2>& starts) {
    const auto first = approach(starts[0]);
    if (!first) return std::nullopt;
    const auto second = climb(starts[1], Accuracy::rough, Newton::kNear);
    return second && is_at(second->point, *first) ? finish(first->point) : std::nullopt;
  }

  /// Takes each start close to its maximum, and the higher one the rest of the way. If that fails
  /// it tries the lower one, and then each start afresh at full accuracy. The first success is
  /// returned.
  std::optional<Evaluation> highest(const std::array<VectorXd, 2>& starts) {
    auto first = climb(starts[0], Accuracy::fair, Newton::kRough);
    auto second = climb(starts[1], Accuracy::fair, Newton::kRough);
    if (first && second && second->value > first->value) std::swap(first, second);
    for (const auto& candidate : {first, second}) {
      if (!candidate) continue;
      if (auto found = climb(candidate->point, Accuracy::exact, Newton::kExact)) return found;
    }
    // Along a nearly flat ridge, inexact integrals can mislead.
    for (const VectorXd& start : starts) {
      if (auto found = climb(start, Accuracy::exact, Newton::kExact)) return found;
    }
    return std::nullopt;
  }

 private:
  std::optional<Evaluation> climb(const VectorXd& start, Accuracy accuracy, double tolerance,
                                  int most_steps = Newton::kMostSteps) {
    likelihood_->set_accuracy(accuracy);
    Evaluation at = newton_->evaluate(start);
    if (!newton_->maximise(at, tolerance, most_steps)) return std::nullopt;
    return at;
  }

  std::optional<Evaluation> approach(const VectorXd& start) {
    likelihood_->set_accuracy(Accuracy::rough);
    Evaluation at = newton_->evaluate(start);
    if (!has_clear_clustering(at) || !newton_->maximise(at, Newton::kNear, kMostDirectSteps)) {
      return std::nullopt;
    }
    return at;
  }

  std::optional<Evaluation> finish(const VectorXd& near) {
    auto found = climb(near, Accuracy::fair, Newton::kRough, kMostDirectSteps);
    if (found) found = climb(found->point, Accuracy::exact, Newton::kClose, kMostDirectSteps);
    if (!found || !has_clear_clustering(*found)) return std::nullopt;
    return found;
  }

  Likelihood* likelihood_;
  Newton* newton_;
};

}  // namespace

Evaluation find_maximum(ArmModel& model, Newton& newton, VectorXd& offset) {
  Search search(model, newton);
  const std::array<VectorXd, 2> starts = model.starts();
  if (offset.size() == starts[0].size()) {
    if (auto found = search.nearby(starts[0] + offset)) return std::move(*found);
  }
  if (auto found = search.shared(starts)) {
    offset = with_signs_of(found->point, starts[0]) - starts[0];
    return std::move(*found);
  }
  offset.resize(0);
  if (auto found = search.highest(starts)) return std::move(*found);
  throw ConvergenceError(
      "The likelihood has no maximum that either start could reach. This happens when there are "
      "too few people for the parameters, or when the effect is an exact function of the cost or "
      "the covariates. Check the columns, or try another cost model or link.");
}

}  // namespace crtcea::detail
