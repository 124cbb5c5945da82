// Draws that tend to the far side of a full conditional from the current value. They leave that
// distribution as it is, and a chain that would creep along a ridge crosses it in fewer steps.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "numeric/random.hpp"

namespace crtcea::detail {

/// A draw has minus this correlation with the current value. With more, the distance from the mean
/// would be slow to change.
inline constexpr double kOverRelaxation = 0.5;

/// A settled chain is this many SDs out once in 500 million draws. One that has not settled would
/// be thrown far to the other side, so it gets a plain draw.
inline constexpr double kUnsettled = 6;

/// The next value of a standard Normal (Adler 1981).
inline double next_normal(double current, Random& random) {
  if (std::abs(current) > kUnsettled) return random.normal();
  const double spread = std::sqrt(1 - kOverRelaxation * kOverRelaxation);
  return spread * random.normal() - kOverRelaxation * current;
}

/// The next value of a chi-squared. Among it and three fresh draws, it is the one whose rank from
/// the top is the current value's from the bottom (Neal 1998). Their correlation is about -0.4.
inline double next_chi_squared(double current, double df, Random& random) {
  const double first = random.chi_squared(df);
  const double second = random.chi_squared(df);
  const double third = random.chi_squared(df);
  const double least = std::min({first, second, third});
  const double greatest = std::max({first, second, third});
  if (current < least) return greatest;
  if (current > greatest) return least;
  return std::clamp(third, std::min(first, second), std::max(first, second));
}

/// Over-relaxing a shear too would make a chain magnify rounding error, so that other processors or
/// other units would give other imputations.
enum class Move : std::uint8_t { shear, rescaling };

/// The move that adds a multiple of entry c to entry a.
inline Move move_of(int a, int c) { return a == c ? Move::rescaling : Move::shear; }

/// δ, which is now 0, under the density in proportion to exp(score·δ - curvature·δ²/2).
inline double draw_move(Move move, double score, double curvature, Random& random) {
  const double sd = 1 / std::sqrt(curvature);
  const double z = move == Move::shear ? random.normal() : next_normal(-sd * score, random);
  return sd * (sd * score + z);
}

}  // namespace crtcea::detail
