// Student's t distribution, for any positive degrees of freedom up to infinity.
#pragma once

namespace crtcea::detail {

/// P(T < t), to about 12 digits even far in the lower tail.
double student_probability(double t, double df);

/// The t for which P(-t < T < t) is `confidence`.
double student_reach(double confidence, double df);

/// P(F > f), where F has `count` and `df` degrees of freedom.
double f_tail(double f, int count, double df);

}  // namespace crtcea::detail
