#include "numeric/student.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace crtcea::detail {
namespace {

/// With this many degrees of freedom, t is Normal to rounding error.
constexpr double kMostDf = 1e17;
/// From here on, four terms of the series in `gamma_ratio` are exact to rounding error.
constexpr double kSeriesFrom = 30;
/// The tails start where the density has fallen by about this many powers of e.
constexpr double kTailsFrom = 2;
/// After a step of Newton's method this small, the error is its square.
constexpr double kLastStep = 1e-8;
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

/// Γ(a + ½) / Γ(a), by Stirling's series at a + a whole number.
double gamma_ratio(double a) {
  double factor = 1;
  while (a < kSeriesFrom) {
    factor *= a / (a + 0.5);
    ++a;
  }
  const double r = 1 / (a * a);
  return factor * std::sqrt(a) *
         std::exp((-1.0 / 8 + r * (1.0 / 192 + r * (-1.0 / 640 + r * 17 / 14336))) / a);
}

/// The hypergeometric function F(a + ½, 1; 3/2; y), for y up to ½.
double centre_series(double a, double y) {
  double sum = 1;
  double term = 1;
  for (int n = 0; term > kEpsilon * sum; ++n) {
    term *= y * (a + 0.5 + n) / (1.5 + n);
    sum += term;
  }
  return sum;
}

/// The continued fraction of DiDonato and Morris (1992) with b = ½, by Lentz's method.
double tail_fraction(double a, double x, double y) {
  const double lead = a * y - x / 2 + 1;
  double value = a * lead / (a + 1);
  double forward = value;
  double backward = 0;
  double change = 0;
  for (int m = 1; std::abs(change - 1) > 4 * kEpsilon; ++m) {
    const double common = m * (0.5 - m) * x / (a + 2 * m - 1);
    const double numerator = common * x * (a + m - 1) * (a + m - 0.5) / (a + 2 * m - 1);
    const double denominator = m + common + (a + m) * (lead + m * (1 + y)) / (a + 2 * m + 1);
    forward = denominator + numerator / forward;
    backward = 1 / (denominator + numerator * backward);
    change = forward * backward;
    value *= change;
  }
  return value;
}

struct Tails {
  double share;  ///< P(|T| > t)
  double edge;   ///< |t| times the density there.
};

/// The share is the incomplete beta function I_x(df / 2, ½), at x = df / (df + t²) = 1 - y.
Tails tails_beyond(double t, double df) {
  const double a = std::min(df, kMostDf) / 2;
  const double odds = t * t / (2 * a);
  if (std::isinf(odds)) return {0, 0};
  const double fall = a * std::log1p(odds);
  const double y = odds / (1 + odds);
  const double edge = std::exp(-fall) * std::sqrt(y) * gamma_ratio(a) * std::numbers::inv_sqrtpi;
  if (y > 0.5 || fall > kTailsFrom) return {edge / tail_fraction(a, 1 / (1 + odds), y), edge};
  return {1 - 2 * edge * centre_series(a, y), edge};
}

}  // namespace

double student_probability(double t, double df) {
  const double tail = tails_beyond(t, df).share / 2;
  return t < 0 ? tail : 1 - tail;
}

// By Newton's method on the log of the tails' share, which is concave in log t.
double student_reach(double confidence, double df) {
  double t = 2;
  for (double step = 1; std::abs(step) > kLastStep;) {
    const auto [share, edge] = tails_beyond(t, df);
    step = std::log(share / (1 - confidence)) * share / (2 * edge);
    t *= std::exp(step);
  }
  return t;
}

// It is I_x(a, count / 2), and each step from I_x(a, b) to I_x(a, b + 1) adds a positive term.
double f_tail(double f, int count, double df) {
  const double a = std::min(df, kMostDf) / 2;
  const double odds = count * f / (2 * a);
  if (std::isinf(odds)) return 0;
  const double y = odds / (1 + odds);
  const bool is_odd = count % 2 != 0;
  double sum = is_odd ? tails_beyond(std::sqrt(count * f), df).share : 0;
  double log_term = -a * std::log1p(odds);
  if (is_odd) log_term += std::log(2 * std::sqrt(y) * gamma_ratio(a) * std::numbers::inv_sqrtpi);
  for (int twice = count % 2; twice < count; twice += 2) {
    sum += std::exp(log_term);
    log_term += std::log(y * (2 * a + twice) / (twice + 2));
  }
  return std::min(sum, 1.0);
}

}  // namespace crtcea::detail
