// Student's t distribution, for any positive degrees of freedom up to infinity.
#pragma once

namespace crtcea::detail {

/// P(T < t), to an absolute error of about 1e-14.
double student_probability(double t, double df);

/// The t for which P(-t < T < t) is `confidence`.
double student_reach(double confidence, double df);

}  // namespace crtcea::detail
