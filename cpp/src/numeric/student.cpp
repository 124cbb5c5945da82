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
/// Where the density has fallen by this many powers of e, nothing is left in the tail.
constexpr double kEmptyTail = 60;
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

/// The hypergeometric function F(a, 1; c; x), for x up to ½. Every term is positive.
double hypergeometric(double a, double c, double x) {
  double sum = 1;
  double term = 1;
  for (int n = 0; term > kEpsilon * sum; ++n) sum += term *= x * (a + n) / (c + n);
  return sum;
}

/// P(|T| > t) is the incomplete beta function I_x(df / 2, ½) at x = df / (df + t²). This takes its
/// series in x or in 1 - x, whichever is smaller (DLMF 8.17.8).
double both_tails(double t, double df) {
  const double a = std::min(df, kMostDf) / 2;
  const double odds = t * t / (2 * a);
  const double fall = a * std::log1p(odds);
  if (fall > kEmptyTail) return 0;
  const double y = odds / (1 + odds);
  const double front = std::exp(-fall) * std::sqrt(y) * gamma_ratio(a) * std::numbers::inv_sqrtpi;
  if (y > 0.5) return front / a * hypergeometric(a + 0.5, a + 1, 1 / (1 + odds));
  return std::max(0.0, 1 - 2 * front * hypergeometric(a + 0.5, 1.5, y));
}

}  // namespace

double student_probability(double t, double df) {
  const double tail = both_tails(t, df) / 2;
  return t < 0 ? tail : 1 - tail;
}

double student_reach(double confidence, double df) {
  const auto is_short = [&](double t) { return both_tails(t, df) > 1 - confidence; };
  double low = 0;
  double high = 1;
  while (is_short(high)) high *= 2;
  while (high - low > 2 * kEpsilon * high) {
    const double middle = (low + high) / 2;
    (is_short(middle) ? low : high) = middle;
  }
  return high;
}

}  // namespace crtcea::detail
