#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "crtcea/errors.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// A log-likelihood at one point, as the sum of a part that never falls and one that never rises.
struct Tilt {
  double rising = 0;
  double falling = 0;
};

/// Draws exactly from a standard Normal density times a likelihood, which may give it two peaks.
///
/// Between two knots, each of the three factors is highest at one end or the other. Their product
/// there is a ceiling for rejection sampling. Each rejected point becomes a knot, so the ceiling
/// closes in.
class TiltedNormal {
 public:
  /// `tilt` takes a double and returns a `Tilt`.
  template <class Likelihood>
  double draw(const Likelihood& tilt, Random& random) {
    knots_.clear();
    for (const double x : kFirstKnots) knots_.push_back({x, tilt(x)});
    weigh_all();
    for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
      const int cell = choose_cell(random);
      const double x = knots_[cell].x + (knots_[cell + 1].x - knots_[cell].x) * random.uniform();
      const Tilt here = tilt(x);
      const double height = here.rising + here.falling - x * x / 2;
      if (random.uniform() < std::exp(height - ceiling(cell))) return x;
      knots_.insert(knots_.begin() + cell + 1, {x, here});
      weigh(cell);
      weigh(cell + 1);
    }
    throw ConvergenceError(
        "A cluster's effect could not be drawn. Check its costs for outliers, or use multilevel "
        "imputation.");
  }

 private:
  /// They must include 0. Beyond the ends, the Normal density is too small for a double.
  static constexpr std::array kFirstKnots{-40.0, -3.5, -2.0, -1.0, 0.0, 1.0, 2.0, 3.5, 40.0};
  /// A safeguard: a draw usually takes a few, and an outlying cluster's a few dozen.
  static constexpr int kMostAttempts = 10'000;
  /// When the masses sum to less than this, they are measured afresh against the highest ceiling.
  static constexpr double kLeastTotal = 1e-100;

  struct Knot {
    double x;
    Tilt tilt;
    double mass = 0;  ///< Under the ceiling, up to the next knot.
  };

  [[nodiscard]] int cells() const { return static_cast<int>(knots_.size()) - 1; }
  [[nodiscard]] double ceiling(int cell) const {
    const Knot& left = knots_[cell];
    const Knot& right = knots_[cell + 1];
    return right.tilt.rising + left.tilt.falling - std::min(left.x * left.x, right.x * right.x) / 2;
  }
  void weigh(int cell) {
    knots_[cell].mass = (knots_[cell + 1].x - knots_[cell].x) * std::exp(ceiling(cell) - highest_);
  }
  void weigh_all() {
    highest_ = ceiling(0);
    for (int cell = 1; cell < cells(); ++cell) highest_ = std::max(highest_, ceiling(cell));
    for (int cell = 0; cell < cells(); ++cell) weigh(cell);
  }
  [[nodiscard]] double total() const {
    double sum = 0;
    for (const Knot& knot : knots_) sum += knot.mass;
    return sum;
  }
  int choose_cell(Random& random) {
    if (total() < kLeastTotal) weigh_all();
    double left = total() * random.uniform();
    int cell = 0;
    for (; cell + 1 < cells() && left > knots_[cell].mass; ++cell) left -= knots_[cell].mass;
    return cell;
  }

  std::vector<Knot> knots_;
  double highest_ = 0;
};

}  // namespace crtcea::detail
