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

#include "model/jet.hpp"
#include "model/quadrature.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {

/// A function with its first two derivatives.
template <class T>
struct Derivatives {
  T value;
  T first;
  T second;
};

/// The integrand's parts at t = peak + delta.
template <class T>
struct Point {
  Derivatives<T> psi;  ///< With derivatives in y.
  T rise;              ///< y minus its value at the peak, without cancellation.
  T log_jacobian;      ///< log dy/dt minus its value at the peak.
};

/// A local maximum of the integrand in t.
template <class C>
struct Peak {
  C t;
  C y;
  C dy_dt;
  C width;  ///< 1 / √curvature, in t. Curvature is minus the second derivative of the log.
};

/// Sums over the nodes from which the derivatives of log J follow. `Map` is a link: it finds the
/// peak and turns an offset in t into a `Point`. C is as in quadrature.hpp.
///
/// Let x = (y - m) / √v, and let E be the mean under the integrand. The first two derivatives of J
/// in m, over J, are E[B1] and E[B2], in either of two forms:
///
///     B1 = x / √v,  B2 = (x² - 1) / v      by differentiating the Normal density
///     B1 = k ψ',    B2 = k ψ'' + B1²       by differentiating the other factor, in y
///
/// The first form cancels as v → 0 and the second as y → 0, so the link picks one. The third and
/// fourth derivatives, over J, come from differentiating the Normal density beside B2:
///
///     B3 = E[B2 x] / √v          - 2 E[B1] / v
///     B4 = E[B2 (x² - 1)] / v    - (4 E[B2] + 2 / v) / v
///
/// The terms on the right belong to the first form alone, whose B2 depends on m. Derivatives in v
/// follow from the heat equation ∂J/∂v = ½ ∂²J/∂m². docs/likelihood.md lists them all.
template <class Map, class C>
class CostIntegrand {
 public:
  CRTCEA_INLINE CostIntegrand(const C& m, const C& v, const C& k)
      : map_(m, v, k),
        k_(k),
        inverse_sd_(1.0 / simd::sqrt(v)),
        x_((map_.peak().y - m) * inverse_sd_),
        psi_(map_.psi_at_peak()),
        through_normal_(map_.normal_is_wide()) {}

  [[nodiscard]] CRTCEA_INLINE Outline<C> outline() const {
    const C terms = simd::sqrt(k_) + k_ * (simd::abs(map_.peak().t) - psi_) + x_ * x_;
    return {map_.skew(), map_.left_peak(), kRoundingPerTerm * terms};
  }

  [[nodiscard]] double log_height(double xi) const { return exponent(at(xi)); }

  template <class T, class Rule>
  [[nodiscard]] CRTCEA_INLINE Mass<C> mass(const Rule& rule) const {
    T total{};
    T moment{};
    for_each_node<T>(rule,
                     [&](const auto& xi, const Point<T>& /*point*/, const T& weight) CRTCEA_INLINE {
                       total += weight;
                       moment += weight * xi;
                     });
    return {over_nodes(total), over_nodes(moment)};
  }

  template <class T, class Rule>
  CRTCEA_INLINE Mass<C> moments(const Rule& rule) {
    std::array<T, kSums> sum{};
    for_each_node<T>(
        rule, [&](const auto& xi, const Point<T>& point, const T& weight) CRTCEA_INLINE {
          const T psi = point.psi.value - psi_;
          const T x = x_ + point.rise * inverse_sd_;
          const T hermite = x * x - 1.0;
          const T b1 = simd::select<T>(through_normal_, x * inverse_sd_, k_ * point.psi.first);
          const T b2 = simd::select<T>(through_normal_, hermite * (inverse_sd_ * inverse_sd_),
                                       k_ * point.psi.second + b1 * b1);
          sum[kOne] += weight;
          sum[kXi] += weight * xi;
          sum[kB1] += weight * b1;
          sum[kB2] += weight * b2;
          sum[kB1B1] += weight * b1 * b1;
          sum[kB2X] += weight * b2 * x;
          sum[kB2Hermite] += weight * b2 * hermite;
          sum[kPsi] += weight * psi;
          sum[kPsiPsi] += weight * psi * psi;
          sum[kB1Psi] += weight * b1 * psi;
          sum[kB2Psi] += weight * b2 * psi;
        });
    for (int s = 0; s < kSums; ++s) sums_[s] = over_nodes(sum[s]);
    return {sums_[kOne], sums_[kXi]};
  }

  /// log J as a jet in (m, v, k), from the last call to `moments`.
  [[nodiscard]] CRTCEA_INLINE Jet<3, C> log_integral() const {
    std::array<C, kSums> mean = sums_;
    for (C& sum : mean) sum *= 1.0 / sums_[kOne];
    const C b1 = mean[kB1];
    const C b2 = mean[kB2];
    const C psi = mean[kPsi];
    // Dividing by √v magnifies the rounding in B3 and B4. The chain rule to sigma_u multiplies it
    // away again.
    const C precision = inverse_sd_ * inverse_sd_;
    const C normal = simd::select<C>(through_normal_, precision, C{});
    const C b3 = mean[kB2X] * inverse_sd_ - 2.0 * normal * b1;
    const C b4 = mean[kB2Hermite] * precision - normal * (4.0 * b2 + 2.0 * precision);
    // In the second form, B1 and B2 depend on k.
    const C other = simd::select<C>(through_normal_, C{}, 1.0 / k_);
    const C dx_dxi = map_.peak().dy_dt * map_.peak().width * inverse_sd_;
    Jet<3, C> log_j{{k_ * psi_ - 0.5 * (x_ * x_ + kLogTwoPi) + simd::log<C>(sums_[kOne] * dx_dxi)}};
    log_j.gradient(kM) = b1;
    log_j.gradient(kV) = 0.5 * b2;
    log_j.gradient(kK) = psi_ + psi;
    log_j.hessian(kM, kM) = b2 - b1 * b1;
    log_j.hessian(kM, kV) = 0.5 * (b3 - b1 * b2);
    log_j.hessian(kV, kV) = 0.25 * (b4 - b2 * b2);
    log_j.hessian(kM, kK) = mean[kB1Psi] - b1 * psi + other * b1;
    log_j.hessian(kV, kK) = 0.5 * (mean[kB2Psi] - b2 * psi + other * (b2 + mean[kB1B1]));
    log_j.hessian(kK, kK) = mean[kPsiPsi] - psi * psi;
    return log_j;
  }

 private:
  /// The rounding error in the exponent, for each unit of the size of its terms: some 20 ulps.
  static constexpr double kRoundingPerTerm = 4e-15;

  enum Variable : std::uint8_t { kM, kV, kK };
  /// Each is a product to be summed over the nodes. Hermite is x² - 1, and ψ is taken from its
  /// value at the peak.
  enum Sum : std::uint8_t {
    kOne,
    kXi,
    kB1,
    kB2,
    kB1B1,
    kB2X,
    kB2Hermite,
    kPsi,
    kPsiPsi,
    kB1Psi,
    kB2Psi,
    kSums
  };

  /// The nodes that one step takes: a pack of them for one integrand, or one for a pack of those.
  template <class T>
  using Nodes = std::conditional_t<std::is_same_v<C, double>, T, double>;

  template <class T>
  CRTCEA_INLINE static C over_nodes(const T& sum) {
    if constexpr (std::is_same_v<C, double>) {
      return sum_lanes(sum);
    } else {
      return sum;
    }
  }

  /// Calls take(ξ, its point, its weight times the integrand) for each step of the rule. A node's
  /// two exponentials are a long chain of dependent steps, so several nodes take each part
  /// together.
  template <class T, class Rule, class Take>
  CRTCEA_INLINE void for_each_node(const Rule& rule, const Take& take) const {
    constexpr int kStep = kLanes<Nodes<T>>;
    constexpr int kTogether = kMaxLanes / kStep;
    // NOLINTBEGIN(cppcoreguidelines-pro-type-member-init): each entry is set before it is read.
    std::array<Point<T>, kTogether> points;
    std::array<T, kTogether> weights;
    // NOLINTEND(cppcoreguidelines-pro-type-member-init)
    for (int first = 0; first < rule.size(); first += kMaxLanes) {
      const auto node = [&](int j) CRTCEA_INLINE {
        return rule.template node<Nodes<T>>(first + j * kStep);
      };
      CRTCEA_KEEP_LOOP
      for (int j = 0; j < kTogether; ++j) points[j] = at(node(j));
      CRTCEA_KEEP_LOOP
      for (int j = 0; j < kTogether; ++j) {
        weights[j] = simd::exp<T>(exponent(points[j]) +
                                  rule.template log_weight<Nodes<T>>(first + j * kStep));
      }
      CRTCEA_KEEP_LOOP
      for (int j = 0; j < kTogether; ++j) take(node(j), points[j], weights[j]);
    }
  }

  template <class Xi>
  [[nodiscard]] CRTCEA_INLINE auto at(const Xi& xi) const {
    return map_.at(xi * map_.peak().width);
  }

  /// The log of the integrand minus its value at the peak.
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T exponent(const Point<T>& point) const {
    const T dx = point.rise * inverse_sd_;
    return k_ * (point.psi.value - psi_) - dx * (x_ + 0.5 * dx) + point.log_jacobian;
  }

  Map map_;
  C k_;
  C inverse_sd_;
  C x_;    ///< At the peak.
  C psi_;  ///< At the peak.
  simd::Mask<C> through_normal_;
  std::array<C, kSums> sums_{};
};

/// log J as a jet in (m, v, k), for a pack of clusters. It is 0 where k is 0, as for a cluster with
/// no positive cost, and -infinity where it cannot be computed.
template <template <class, class> class Map, class Shape, class T>
CRTCEA_INLINE inline Jet<3, T> log_cost_integral(T m, T v, T k, const Quadrature& quadrature) {
  const simd::Mask<T> has_costs = simd::less(0.0, k);
  // A lane without costs gets an easy integral, to keep it out of the way.
  m = simd::select<T>(has_costs, m, T{} + 1.0);
  k = simd::select<T>(has_costs, k, T{} + 1.0);
  // The floor is far below rounding, so the limit v → 0 is exact and needs no path of its own.
  constexpr double kLeastVariance = 1e-80;
  v = simd::max(simd::select<T>(has_costs, v, T{}), kLeastVariance);

  CostIntegrand<Map<Shape, T>, T> together(m, v, k);
  const simd::Mask<T> hard = quadrature.gauss_hermite<T, T>(together);
  Jet<3, T> result = together.log_integral();
  const T is_hard = simd::select<T>(hard, T{} + 1.0, T{});
  for (int lane = 0; simd::any<T>(hard) && lane < kLanes<T>; ++lane) {
    if (lane_of(is_hard, lane) == 0) continue;
    CostIntegrand<Map<Shape, double>, double> alone(lane_of(m, lane), lane_of(v, lane),
                                                    lane_of(k, lane));
    const Jet<3> own = quadrature.even_grid<T>(alone)
                           ? alone.log_integral()
                           : Jet<3>{{-std::numeric_limits<double>::infinity()}};
    const simd::Mask<T> here = simd::less(simd::abs<T>(ramp<T>() - static_cast<double>(lane)), 0.5);
    for (int j = 0; j < Jet<3>::kParts; ++j) {
      result.parts[j] = simd::select<T>(here, T{} + own.parts[j], result.parts[j]);
    }
  }
  for (T& part : result.parts) part = simd::select(has_costs, part, T{});
  return result;
}

}  // namespace crtcea::detail
