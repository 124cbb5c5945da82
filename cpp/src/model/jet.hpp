#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>

namespace crtcea::detail {

/// A value with its exact gradient and Hessian in N variables. Arithmetic applies the chain rule.
template <int N>
struct Jet {
  double value = 0;
  Eigen::Matrix<double, N, 1> gradient = Eigen::Matrix<double, N, 1>::Zero();
  Eigen::Matrix<double, N, N> hessian = Eigen::Matrix<double, N, N>::Zero();

  static Jet variable(double value, int index) {
    Jet x{value};
    x.gradient[index] = 1;
    return x;
  }

  /// f of this jet, given f, f' and f'' at its value.
  [[nodiscard]] Jet apply(double f, double slope, double curvature) const {
    return {f, slope * gradient, slope * hessian + curvature * gradient * gradient.transpose()};
  }

  friend Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, a.gradient + b.gradient, a.hessian + b.hessian};
  }
  friend Jet operator+(const Jet& a, double b) { return {a.value + b, a.gradient, a.hessian}; }
  friend Jet operator*(double a, const Jet& b) {
    return {a * b.value, a * b.gradient, a * b.hessian};
  }
  friend Jet operator-(const Jet& a, const Jet& b) { return a + -1.0 * b; }
  friend Jet operator*(const Jet& a, const Jet& b) {
    return {a.value * b.value, a.value * b.gradient + b.value * a.gradient,
            a.value * b.hessian + b.value * a.hessian + a.gradient * b.gradient.transpose() +
                b.gradient * a.gradient.transpose()};
  }
  friend Jet exp(const Jet& a) {
    const double e = std::exp(a.value);
    return a.apply(e, e, e);
  }
  friend Jet log(const Jet& a) {
    const double r = 1 / a.value;
    return a.apply(std::log(a.value), r, -r * r);
  }
  friend Jet inverse(const Jet& a) {
    const double r = 1 / a.value;
    return a.apply(r, -r * r, 2 * r * r * r);
  }
};

/// f(y) as a jet in x, given f as a jet in y, and each y as a jet in x.
template <int N, int M>
Jet<N> compose(const Jet<M>& f, const std::array<Jet<N>, std::size_t{M}>& y) {
  Jet<N> result{f.value};
  Eigen::Matrix<double, N, M> jacobian;
  for (int j = 0; j < M; ++j) {
    jacobian.col(j) = y[j].gradient;
    result.hessian += f.gradient[j] * y[j].hessian;
  }
  result.gradient.noalias() = jacobian.lazyProduct(f.gradient);
  result.hessian += jacobian.lazyProduct(f.hessian).eval().lazyProduct(jacobian.transpose());
  return result;
}

}  // namespace crtcea::detail
