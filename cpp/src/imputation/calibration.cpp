#include "imputation/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace crtcea::detail {
namespace {

/// The mean of n scores has a standard error near 1/√n. In that unit, these are the first shift to
/// try, and the gap between two shifts at which a choice between them adds no variance to speak of.
constexpr double kFirstShift = 0.4;
constexpr double kCloseShifts = 0.25;
/// It takes any score past every slice.
constexpr double kFurthestShift = 16;

/// A donor's cost is multiplied by no more than this.
constexpr double kMostRatio = 4;
/// A greater leverage would let one residual swamp the rest.
constexpr double kMostLeverage = 0.6;

struct Shifted {
  double shift = 0;
  std::vector<int> places;
  double excess = 0;  ///< Of the sum over the target.
};

}  // namespace

OwnScale::OwnScale(const Eigen::ArrayXd& values, bool log_link, Ridge ridge)
    : log_link_(log_link), least_(values.minCoeff<Eigen::PropagateNumbers>()) {
  const Eigen::ArrayXd excess = values.isNaN().select(0.0, values - least_);
  Eigen::ArrayXd means = Eigen::ArrayXd::Ones(values.size());
  if (log_link) {
    // The more that costs vary about their mean, the less each donor says about a slope.
    const Standardiser scale(view(values));
    const double mean = scale.mean - least_;
    ridge.penalties *= scale.sd * scale.sd / (mean * mean);
    means = exp_predictions(*ridge.x, ridge.log_link(ridge.weights * excess / mean));
    fitted_ = mean * means;
  } else {
    fitted_ = predictions(*ridge.x, ridge.line(ridge.weights * excess));
  }
  // The few donors who resemble the recipients pull the fit towards themselves. Their plain
  // residuals would be too small, and so would the variance between imputations.
  residuals_ = (excess - fitted_) / (1 - ridge.leverages(means).min(kMostLeverage));
}

double OwnScale::corrected(int donor, int row) const {
  if (!log_link_) return least_ + fitted_[row] + residuals_[donor];
  return least_ +
         std::min(fitted_[row] / fitted_[donor], kMostRatio) * (fitted_[donor] + residuals_[donor]);
}

std::vector<int> calibrated_places(const Ranks& ranks, const Eigen::ArrayXd& scores, double target,
                                   Random& random, int barred) {
  const auto at = [&](double shift) {
    Shifted found{shift, ranks.places_of(scores + shift), -target};
    for (Index j = 0; j < scores.size(); ++j) {
      int& place = found.places[j];
      if (place == barred) {
        const bool is_above = place == 0 || scores[j] + shift > ranks.score(place);
        place += is_above && place + 1 < ranks.size() ? 1 : -1;
      }
      found.excess += ranks.value(place);
    }
    return found;
  };
  const double unit = 1 / std::sqrt(static_cast<double>(scores.size()));
  Shifted near = at(0);
  // A sum that is right but for rounding error must not send the search to the end of a wide tie.
  const double range = ranks.value(ranks.size() - 1) - ranks.value(0);
  const double direction = near.excess < 0 ? 1 : -1;
  const auto falls_short = [&](const Shifted& x) { return direction * x.excess < -1e-9 * range; };
  if (!falls_short(near)) return near.places;

  Shifted far = at(direction * kFirstShift * unit);
  while (falls_short(far)) {
    if (std::abs(far.shift) > kFurthestShift) return far.places;
    near = std::exchange(far, at(2 * far.shift));
  }
  while (std::abs(far.shift - near.shift) > kCloseShifts * unit) {
    Shifted middle = at((near.shift + far.shift) / 2);
    (falls_short(middle) ? near : far) = std::move(middle);
  }
  return random.uniform() < near.excess / (near.excess - far.excess) ? far.places : near.places;
}

}  // namespace crtcea::detail
