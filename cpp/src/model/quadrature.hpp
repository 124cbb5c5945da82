// One-dimensional integration with error control, for any integrand that has been centred at its
// peak and scaled to unit curvature there.
#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <optional>

#include "model/gauss_hermite.hpp"

namespace crtcea::detail {

inline constexpr double kLogTwoPi = 1.8378770664093454836;

/// ∫ f and ∫ ξ f. Two rules rarely agree on both by chance.
struct Mass {
  double total = 0;
  double moment = 0;
};

/// What `Quadrature` needs to know of an integrand's shape, in units of ξ.
struct Outline {
  /// How fast the curvature changes, per unit of ξ. It picks the first rule to try.
  double skew = 0;
  /// The leftmost peak that matters: 0, unless there is a second one.
  double left_peak = 0;
  /// Relative rounding error in the integrand, below which rules cannot be expected to agree.
  double noise = 0;
};

/// The trapezoid rule, whose error falls geometrically for a smooth integrand that dies out.
struct EvenGrid {
  double first;
  double step;
  int count;
  double log_step = std::log(step);

  [[nodiscard]] int size() const { return count; }
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T node(int j) const {
    static constexpr std::array<double, kMaxLanes> kRamp{0, 1, 2, 3, 4, 5, 6, 7};
    return first + (load<T>(kRamp.data()) + static_cast<double>(j)) * step;
  }
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T log_weight(int /*j*/) const {
    return T{} + log_step;
  }
};

/// Chooses the rule for each integral. An integrand f, with f(0) = 1, provides:
///
///     Outline outline()
///     double log_height(double xi)
///     Mass mass<T>(rule)       the integral alone
///     Mass moments<T>(rule)    the same, and it keeps whatever else its owner needs
class Quadrature {
 public:
  /// With `nodes` above 0, that Gauss-Hermite rule is used whatever its error.
  explicit Quadrature(int nodes) {
    if (nodes > 0) fixed_.emplace(nodes);
  }

  /// The last call to `f.moments` is with the accepted rule. False if none was accurate enough.
  template <class T, class Integrand>
  [[nodiscard]] CRTCEA_INLINE bool integrate(Integrand& f) const {
    if (fixed_) return f.template moments<T>(*fixed_).total > 0;
    const Outline outline = f.outline();
    const double tolerance = kTolerance + outline.noise;
    if (outline.left_peak == 0 && outline.skew < kFirstRuleAbove.back()) {
      std::size_t level = 0;
      while (outline.skew > kFirstRuleAbove[level]) ++level;
      Mass coarse = f.template mass<T>((*ladder_)[level]);
      while (++level < ladder_->size()) {
        const Mass fine = f.template moments<T>((*ladder_)[level]);
        if (agree(coarse, fine, tolerance)) return true;
        coarse = fine;
      }
    }

    // A second peak or a long shoulder, as a tiny cluster with a tiny cost has.
    const double first = edge(f, outline.left_peak, -1);
    const double width = edge(f, 0, 1) - first;
    const double wanted = width * std::max(1.5, 3 * outline.skew);
    if (!(wanted < kMostNodes)) return false;
    int count = padded(static_cast<int>(wanted) + 1);
    Mass coarse = f.template mass<T>(EvenGrid{first, width / count, count});
    while (count < kMostNodes) {
      count = padded(count * 3 / 2);
      const Mass fine = f.template moments<T>(EvenGrid{first, width / count, count});
      if (agree(coarse, fine, tolerance)) return true;
      coarse = fine;
    }
    return false;
  }

 private:
  /// On the relative error of the coarser rule; the finer one, which is kept, does far better.
  static constexpr double kTolerance = 2e-8;
  /// Each rule of the ladder is seldom within tolerance above this skew. It only saves time.
  static constexpr std::array kFirstRuleAbove{0.025, 0.11, 0.17, 0.24, 0.45};
  static constexpr int kMostNodes = 20000;

  static bool agree(const Mass& a, const Mass& b, double tolerance) {
    return std::abs(a.total - b.total) + std::abs(a.moment - b.moment) / 4 < tolerance * b.total;
  }

  /// A point beyond `peak` where the integrand has fallen to exp(-30).
  template <class Integrand>
  static double edge(const Integrand& f, double peak, double direction) {
    double reach = 4;
    while (reach < kMostNodes && f.log_height(peak + direction * reach) > -30) reach *= 1.4;
    return peak + direction * reach;
  }

  const std::vector<GaussHermite>* ladder_ = &gauss_hermite_ladder();
  std::optional<GaussHermite> fixed_;
};

}  // namespace crtcea::detail
