// The one integral that skewed costs need:
//
//     J(m, v, k) = ∫ exp(k ψ(t)) N(y; m, v) dy
//
// where t is the log of a cluster's mean cost relative to the value that its costs favour, y is
// exp(t) or t according to the link, and k measures how much the costs say. A cost distribution
// gives only its `Shape`: ψ, which is concave with its maximum 0 at t = 0.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/vector_math.hpp"
#include "model/jet.hpp"
#include "model/quadrature.hpp"

namespace crtcea::detail {

/// A function with its first two derivatives.
template <class T>
struct Curve {
  T value;
  T slope;
  T curvature;
};

/// The integrand's parts at t = peak + delta.
template <class T>
struct Point {
  Curve<T> psi;    ///< With derivatives in y.
  T rise;          ///< y minus its value at the peak, without cancellation.
  T log_jacobian;  ///< log dy/dt minus its value at the peak.
};

/// A local maximum of the integrand in t.
struct Peak {
  double t = 0;
  double y = 0;
  double dy_dt = 1;
  double width = 0;  ///< 1 / sqrt(-curvature), in t.
};

/// Sums over the nodes from which the derivatives of log J follow. `Map` is a link: it finds the
/// peak and turns an offset in t into a `Point`.
///
/// With x = (y - m) / √v, the derivatives of J in m, divided by J, are the posterior means of
///
///     B1 = x / √v,  B2 = (x² - 1) / v,  B3, B4     by differentiating the Normal density, or
///     B1 = k ψ',    B2 = k ψ'' + (k ψ')², ...      by differentiating the other factor.
///
/// The first form cancels as v → 0 and the second as y → 0, so the link picks one. Derivatives in v
/// follow from the heat equation ∂J/∂v = ½ ∂²J/∂m².
template <class Map>
class CostIntegrand {
 public:
  CRTCEA_INLINE CostIntegrand(double m, double v, double k)
      : map_(m, v, k),
        k_(k),
        inverse_sd_(1 / std::sqrt(v)),
        x_((map_.peak().y - m) * inverse_sd_),
        psi_(map_.psi_at_peak()) {}

  [[nodiscard]] Outline outline() const {
    return {map_.skew(), map_.left_peak(),
            4e-15 * (std::sqrt(k_) + k_ * (std::abs(map_.peak().t) - psi_) + x_ * x_)};
  }

  [[nodiscard]] double log_height(double xi) const { return exponent(at(xi)); }

  template <class T, class Rule>
  [[nodiscard]] CRTCEA_INLINE Mass mass(const Rule& rule) const {
    T total{};
    T moment{};
    for (int j = 0; j < rule.size(); j += kLanes<T>) {
      const T xi = rule.template node<T>(j);
      const T weight = simd::exp(exponent(at(xi)) + rule.template log_weight<T>(j));
      total += weight;
      moment += weight * xi;
    }
    return {sum_lanes(total), sum_lanes(moment)};
  }

  template <class T, class Rule>
  CRTCEA_INLINE Mass moments(const Rule& rule) {
    const bool through_normal = map_.normal_is_wide();
    std::array<T, kSums> sum{};
    for (int j = 0; j < rule.size(); j += kLanes<T>) {
      const T xi = rule.template node<T>(j);
      const Point<T> point = at(xi);
      const T weight = simd::exp(exponent(point) + rule.template log_weight<T>(j));
      const T psi = point.psi.value - psi_;
      const T x = x_ + point.rise * inverse_sd_;
      const T hermite = x * x - 1.0;
      T b1;
      T b2;
      if (through_normal) {
        b1 = weight * x * inverse_sd_;
        b2 = weight * hermite * (inverse_sd_ * inverse_sd_);
        sum[kB3] += b1 * (x * x - 3.0) * inverse_sd_;
        sum[kB4] += weight * (hermite * (hermite - 4.0) - 2.0) * (inverse_sd_ * inverse_sd_);
      } else {
        // B3 and B4 by parts. Dividing by √v magnifies their rounding, and the chain rule to
        // sigma_u multiplies it away again.
        const T square = k_ * point.psi.slope * point.psi.slope;
        b1 = weight * k_ * point.psi.slope;
        b2 = weight * k_ * (point.psi.curvature + square);
        sum[kB3] += b2 * x;
        sum[kB4] += b2 * hermite;
        sum[kB1Psi] += weight * point.psi.slope;
        sum[kB2Psi] += weight * (point.psi.curvature + 2.0 * square);
      }
      sum[kOne] += weight;
      sum[kXi] += weight * xi;
      sum[kB1] += b1;
      sum[kB2] += b2;
      sum[kPsi] += weight * psi;
      sum[kPsiPsi] += weight * psi * psi;
      sum[kB1Psi] += b1 * psi;
      sum[kB2Psi] += b2 * psi;
    }
    for (int s = 0; s < kSums; ++s) sums_[s] = sum_lanes(sum[s]);
    return {sums_[kOne], sums_[kXi]};
  }

  /// log J as a jet in (m, v, k), from the last call to `moments`.
  [[nodiscard]] CRTCEA_INLINE Jet<3> log_integral() const {
    const double share = 1 / sums_[kOne];
    const double b1 = sums_[kB1] * share;
    const double b2 = sums_[kB2] * share;
    const double b3 = sums_[kB3] * share * inverse_sd_;
    const double b4 = sums_[kB4] * share * inverse_sd_ * inverse_sd_;
    const double psi = sums_[kPsi] * share;
    const double mv = (b3 - b1 * b2) / 2;
    const double mk = sums_[kB1Psi] * share - b1 * psi;
    const double vk = (sums_[kB2Psi] * share - b2 * psi) / 2;
    const double dx_dxi = map_.peak().dy_dt * map_.peak().width * inverse_sd_;

    Jet<3> result{k_ * psi_ - (x_ * x_ + kLogTwoPi) / 2 + std::log(sums_[kOne] * dx_dxi)};
    result.gradient << b1, b2 / 2, psi_ + psi;
    result.hessian << b2 - b1 * b1, mv, mk,  //
        mv, (b4 - b2 * b2) / 4, vk,          //
        mk, vk, sums_[kPsiPsi] * share - psi * psi;
    return result;
  }

 private:
  enum : std::uint8_t { kOne, kXi, kB1, kB2, kB3, kB4, kPsi, kPsiPsi, kB1Psi, kB2Psi, kSums };

  template <class T>
  [[nodiscard]] CRTCEA_INLINE Point<T> at(const T& xi) const {
    return map_.at(xi * map_.peak().width);
  }

  /// The log of the integrand minus its value at the peak.
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T exponent(const Point<T>& point) const {
    const T dx = point.rise * inverse_sd_;
    return k_ * (point.psi.value - psi_) - dx * (x_ + 0.5 * dx) + point.log_jacobian;
  }

  Map map_;
  double k_;
  double inverse_sd_;
  double x_;    ///< At the peak.
  double psi_;  ///< At the peak.
  std::array<double, kSums> sums_{};
};

/// log J as a jet in (m, v, k); -infinity where it cannot be computed.
template <class Map>
Jet<3> log_cost_integral(double m, double v, double k, const Quadrature& quadrature) {
  return vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
    // The floor is far below rounding, so the limit v → 0 is exact and needs no path of its own.
    CostIntegrand<Map> integrand(m, std::max(v, 1e-80), k);
    if (quadrature.integrate<T>(integrand)) return integrand.log_integral();
    return Jet<3>{-std::numeric_limits<double>::infinity()};
  });
}

}  // namespace crtcea::detail
