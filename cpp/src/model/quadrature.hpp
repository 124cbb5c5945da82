// One-dimensional integration with error control, for any integrand that has been centred at its
// peak and scaled to unit curvature there.
//
// T is the pack on which nodes are evaluated. C is T if each lane has an integrand of its own, and
// double if the lanes are the nodes of one.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include "model/gauss_hermite.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {

inline constexpr double kLogTwoPi = 1.8378770664093454836;

/// The search for an integrand's peak stops at this share of its width. Error control does not need
/// the very top.
inline constexpr double kPeakTolerance = 0.05;
/// A safeguard: Newton's method in a bracket needs far fewer.
inline constexpr int kPeakIterations = 200;

/// ∫ f and ∫ ξ f. Two rules rarely agree on both by chance.
template <class C>
struct Mass {
  C total{};
  C moment{};
};

/// What `Quadrature` needs to know of an integrand's shape, in units of ξ.
template <class C>
struct Outline {
  /// How fast the curvature changes, per unit of ξ. It picks the first rule to try.
  C skew;
  /// The leftmost peak that matters: 0, unless there is a second one.
  C left_peak;
  /// Relative rounding error in the integrand, below which rules cannot be expected to agree.
  C noise;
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
    return first + (ramp<T>() + static_cast<double>(j)) * step;
  }
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T log_weight(int /*j*/) const {
    return T{} + log_step;
  }
};

/// Rough integrals are enough to find a maximum's neighbourhood, and fair ones to come so close
/// that one exact evaluation confirms it. They take about a quarter and a half of the work.
enum class Accuracy : std::uint8_t { rough, fair, exact };

/// Chooses the rule for each integral. An integrand f, with f(0) = 1, provides:
///
///     Outline<C> outline()
///     Mass<C> mass<T>(rule)       the integral alone
///     Mass<C> moments<T>(rule)    the same, and it keeps whatever else its owner needs
///     double log_height(xi)       where C is double
///
/// The last call to `f.moments` is with the accepted rule.
class Quadrature {
 public:
  /// With `nodes` above 0, that Gauss-Hermite rule is used whatever its error.
  explicit Quadrature(int nodes) {
    if (nodes > 0) fixed_.emplace(nodes);
  }

  void set_accuracy(Accuracy accuracy) { accuracy_ = accuracy; }
  /// As `Objective::set_coarse`: the smallest rule is used, whatever its error.
  void set_coarse(bool coarse) { coarse_ = coarse; }

  /// For one integrand. False if no rule was accurate enough.
  template <class T, class Integrand>
  [[nodiscard]] CRTCEA_INLINE bool integrate(Integrand& f) const {
    return gauss_hermite<T, double>(f) == 0 || even_grid<T>(f);
  }

  /// Tries ever finer rules until two agree. Returns the lanes that need `even_grid` instead.
  template <class T, class C, class Integrand>
  [[nodiscard]] CRTCEA_INLINE simd::Mask<C> gauss_hermite(Integrand& f) const {
    if (coarse_ || fixed_) {
      f.template moments<T>(coarse_ ? ladder_->front() : *fixed_);
      return simd::Mask<C>{};
    }
    const Outline<C> outline = f.outline();
    const simd::Mask<C> suited =
        simd::less(outline.skew, kFirstRuleAbove.back()) & ~simd::less(outline.left_peak, 0.0);
    if (!simd::any<C>(suited)) return ~suited;
    const auto any_above = [&](double skew) CRTCEA_INLINE {
      return simd::any<C>(suited & simd::less(skew, outline.skew));
    };
    if (!is_exact() && !any_above(kUncheckedRoughSkew)) {
      f.template moments<T>((*ladder_)[accuracy_ == Accuracy::rough ? 0 : 1]);
      return ~suited;
    }
    std::size_t level = 0;
    while (is_exact() && any_above(kFirstRuleAbove[level])) ++level;
    Mass<C> coarse = f.template mass<T>((*ladder_)[level]);
    simd::Mask<C> agreed{};
    while (++level < ladder_->size() && simd::any<C>(suited & ~agreed)) {
      const Mass<C> fine = f.template moments<T>((*ladder_)[level]);
      agreed = agree(coarse, fine, outline.noise);
      coarse = fine;
    }
    return ~(suited & agreed);
  }

  /// For a second peak or a long shoulder, as a tiny cluster with a tiny cost has. False if no grid
  /// was accurate enough.
  template <class T, class Integrand>
  [[nodiscard]] CRTCEA_INLINE bool even_grid(Integrand& f) const {
    const Outline<double> outline = f.outline();
    const double first = edge(f, outline.left_peak, -1);
    const double width = edge(f, 0, 1) - first;
    const double wanted = width * std::max(kLeastDensity, kDensityPerSkew * outline.skew);
    if (!(wanted < kMostNodes)) return false;
    int count = padded(static_cast<int>(wanted) + 1);
    Mass<double> coarse = f.template mass<T>(EvenGrid{first, width / count, count});
    while (count < kMostNodes) {
      count = padded(static_cast<int>(count * kRefinement));
      const Mass<double> fine = f.template moments<T>(EvenGrid{first, width / count, count});
      if (agree(coarse, fine, outline.noise) != 0) return true;
      coarse = fine;
    }
    return false;
  }

 private:
  /// On the relative error of the coarser rule; the finer one, which is kept, does far better.
  static constexpr double kTolerance = 2e-8;
  /// Enough to tell which start leads to the higher maximum.
  static constexpr double kRoughTolerance = 1e-3;
  /// The first moment only guards against chance agreement, so it counts for less than the mass.
  static constexpr double kMomentWeight = 0.25;
  /// Each rule of the ladder is seldom within tolerance above this skew, so it is passed over.
  static constexpr std::array kFirstRuleAbove{0.025, 0.11, 0.17, 0.24, 0.45};
  /// Up to this skew the first two rules agree within `kRoughTolerance`, so only an exact integral
  /// compares them.
  static constexpr double kUncheckedRoughSkew = 0.16;
  /// The first even grid's nodes for each unit of ξ: enough for a Normal peak, and more if skewed.
  static constexpr double kLeastDensity = 1.5;
  static constexpr double kDensityPerSkew = 3;
  /// Each further grid has this many times the nodes. The error falls geometrically in them.
  static constexpr double kRefinement = 1.5;
  /// An integral that needs more is at a point which the optimiser should leave.
  static constexpr int kMostNodes = 20000;
  /// A grid ends where the log of the integrand is this far below its peak, well under
  /// `kTolerance`.
  static constexpr double kEdgeDepth = 30;
  /// The search for that edge starts this far out in ξ, and grows by this factor.
  static constexpr double kFirstReach = 4;
  static constexpr double kReachGrowth = 1.4;

  [[nodiscard]] bool is_exact() const { return accuracy_ == Accuracy::exact; }

  template <class C>
  [[nodiscard]] CRTCEA_INLINE simd::Mask<C> agree(const Mass<C>& a, const Mass<C>& b,
                                                  const C& noise) const {
    const C gap =
        simd::abs<C>(a.total - b.total) + kMomentWeight * simd::abs<C>(a.moment - b.moment);
    return simd::less(gap, ((is_exact() ? kTolerance : kRoughTolerance) + noise) * b.total);
  }

  /// A point beyond `peak` where the integrand has fallen to exp(-kEdgeDepth).
  template <class Integrand>
  static double edge(const Integrand& f, double peak, double direction) {
    double reach = kFirstReach;
    while (reach < kMostNodes && f.log_height(peak + direction * reach) > -kEdgeDepth) {
      reach *= kReachGrowth;
    }
    return peak + direction * reach;
  }

  const std::vector<GaussHermite>* ladder_ = &gauss_hermite_ladder();
  std::optional<GaussHermite> fixed_;
  Accuracy accuracy_ = Accuracy::exact;
  bool coarse_ = false;
};

}  // namespace crtcea::detail
