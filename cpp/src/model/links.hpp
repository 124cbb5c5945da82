// The links of `CostIntegrand`. A `Shape` gives ψ and its derivatives in t as
// `static Curve<T> at(T t, T decay)`, with decay = exp(-t) - 1, and says in `kSlopeNeedsT` whether
// the derivatives use t itself.
#pragma once

#include <algorithm>
#include <cmath>

#include "model/cost_integral.hpp"

namespace crtcea::detail {

/// Newton steps stop at this share of the peak's width. Error control does not need the very top.
inline constexpr double kPeakTolerance = 0.05;
inline constexpr int kPeakIterations = 200;
/// No integrand has weight this far from its peak in t, and powers of exp(t) stay finite within it.
inline constexpr double kFarthest = 60;

/// y = exp(t): the log integrand is h(t) = k ψ(t) + t - (y - m)² / 2v.
///
/// ψ peaks at y = 1 and the rest at y* = (m + √(m² + 4v)) / 2, so every peak lies between them.
/// h is concave above m / 2. Below that it can have a second peak, near the cluster's own mean.
template <class Shape>
class IdentityMap {
 public:
  CRTCEA_INLINE IdentityMap(double m, double v, double k) : m_(m), v_(v), k_(k) {
    const double root = std::sqrt(m * m + 4 * v);
    const double normal_peak = m > 0 ? (m + root) / 2 : 2 * v / (root - m);
    const double low = std::min(normal_peak, 1.0);
    const double high = std::max(normal_peak, 1.0);
    const double blend = normal_peak + (1 - normal_peak) * k * v / (1 + k * v);
    peak_ = climb(m > 2 ? high : std::clamp(blend, low, high), low, high);
    if (m <= 2 || peak_.y < m / 4) return;

    // Below m / 2 the integrand is at most exp(-m² / 8v), which usually settles the matter.
    const double height = log_mass(peak_);
    if (-m * m / (8 * v) < height - kNegligible) return;
    const Peak left = climb(1, 1, peak_.y);
    if (peak_.t - left.t < peak_.width) return;
    const double advantage = log_mass(left) - height;
    if (advantage > kNegligible) {
      peak_ = left;
    } else if (advantage > -kNegligible) {
      left_peak_ = (left.t - peak_.t) / peak_.width;
    }
  }

  [[nodiscard]] const Peak& peak() const { return peak_; }
  [[nodiscard]] double left_peak() const { return left_peak_; }
  [[nodiscard]] double skew() const { return peak_.width; }
  [[nodiscard]] double psi_at_peak() const {
    return Shape::at(peak_.t, (1 - peak_.y) / peak_.y).value;
  }

  /// Whether the Normal factor reaches down to y = 0, or is wider than the posterior.
  [[nodiscard]] bool normal_is_wide() const {
    const double spread = peak_.y * peak_.width;
    return 64 * v_ > m_ * m_ || m_ < 0 || spread * spread < 0.9 * v_ || left_peak_ < 0;
  }

  template <class T>
  [[nodiscard]] CRTCEA_INLINE Point<T> at(const T& offset) const {
    const T delta = simd::min(simd::max(offset, -kFarthest), kFarthest);
    const auto growth = simd::exponential(delta);
    const T y = peak_.y * growth.value;
    const T rise = peak_.y * growth.minus_one;
    const T inverse = 1.0 / y;
    // 1 - y, in the form that keeps its digits.
    const T gap = simd::by_sign<T>(delta + 1.0, 1.0 - y, (1 - peak_.y) - rise);
    const Curve<T> psi = Shape::at(peak_.t + delta, gap * inverse);
    return {{psi.value, psi.slope * inverse, (psi.curvature - psi.slope) * inverse * inverse},
            rise,
            delta};
  }

 private:
  static constexpr double kNegligible = 25;

  /// Newton's method on h' within a bracket. The steps multiply y, by exp(step) to first order,
  /// so a vanishing step leaves y = m to the last bit.
  [[nodiscard]] CRTCEA_INLINE Peak climb(double y, double low, double high) const {
    double bend = v_;  // -v h''
    for (int iteration = 0; iteration < kPeakIterations; ++iteration) {
      const Curve<double> psi = Shape::at(Shape::kSlopeNeedsT ? std::log(y) : 0, (1 - y) / y);
      const double slope = v_ * (k_ * psi.slope + 1) - y * (y - m_);
      bend = y * (2 * y - m_) - v_ * k_ * psi.curvature;
      (slope > 0 ? low : high) = y;
      const double next = slope > 0 ? y + y * slope / bend : y * (bend / (bend - slope));
      if (bend > 0 && next >= low && next <= high) {
        const bool arrived = slope * slope < kPeakTolerance * kPeakTolerance * v_ * bend;
        if (next == y) break;
        y = next;
        if (arrived) break;
      } else {
        if (high - low <= 4e-16 * high) break;
        y = std::sqrt(low * high);
      }
    }
    // At a flat top the curvature says nothing of the width; the cap keeps the grid fine enough.
    return {std::log(y), y, y, bend > v_ ? std::sqrt(v_ / bend) : 1};
  }

  /// Laplace's estimate of log J from one peak, but for a constant.
  [[nodiscard]] double log_mass(const Peak& peak) const {
    const double gap = peak.y - m_;
    return k_ * Shape::at(peak.t, (1 - peak.y) / peak.y).value - gap * gap / (2 * v_) +
           std::log(peak.y * peak.width / std::sqrt(v_));
  }

  double m_;
  double v_;
  double k_;
  Peak peak_;
  double left_peak_ = 0;
};

/// y = t: the log integrand k ψ(t) - (t - m)² / 2v is concave, with its peak between 0 and m.
template <class Shape>
class LogMap {
 public:
  CRTCEA_INLINE LogMap(double m, double v, double k) : v_(v) {
    double t = m / (1 + k * v);
    double bend = 1;  // -v h''
    for (int iteration = 0; iteration < kPeakIterations; ++iteration) {
      const Curve<double> psi = Shape::at(t, std::expm1(-t));
      const double slope = v * k * psi.slope - (t - m);
      bend = 1 - v * k * psi.curvature;
      const double next = std::clamp(t + slope / bend, std::min(m, 0.0), std::max(m, 0.0));
      if (next == t) break;
      t = next;
      if (slope * slope < kPeakTolerance * kPeakTolerance * v * bend) break;
    }
    peak_ = {t, t, 1, std::sqrt(v / bend)};
  }

  [[nodiscard]] const Peak& peak() const { return peak_; }
  [[nodiscard]] static double left_peak() { return 0; }
  /// Only ψ bends here, so the same width is easier than under the identity link.
  [[nodiscard]] double skew() const { return peak_.width / 2; }
  [[nodiscard]] double psi_at_peak() const { return at(0.0).psi.value; }
  [[nodiscard]] bool normal_is_wide() const {
    return 64 * v_ > 1 || peak_.width * peak_.width < 0.9 * v_;
  }

  template <class T>
  [[nodiscard]] CRTCEA_INLINE Point<T> at(const T& delta) const {
    const T t = peak_.t + delta;
    const T decay =
        simd::exponential(simd::min(simd::max<T>(-t, -kFarthest), 2 * kFarthest)).minus_one;
    return {Shape::at(t, decay), delta, T{}};
  }

 private:
  double v_;
  Peak peak_;
};

}  // namespace crtcea::detail
