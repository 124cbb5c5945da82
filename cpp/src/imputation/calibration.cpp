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

OwnScale::OwnScale(const ArmVariable& variable, const Turn& turn, Ridge ridge)
    : log_link_(turn.log_link),
      least_(variable.ranks.value(0)),
      mean_(turn.observed.mean - least_),
      values_(pick(variable.values - least_, turn.donors)),
      ridge_(std::move(ridge)) {
  if (log_link_) {
    // The more that costs vary about their mean, the less each donor says about a slope.
    ridge_.penalties *= turn.observed.sd * turn.observed.sd / (mean_ * mean_);
    coefficients_ = ridge_.log_link(ridge_.weights * values_ * (1 / mean_));
    fitted_ = expected(*ridge_.x);
    information_ =
        std::make_unique<RidgeInformation>(ridge_, ridge_.weights * fitted_ * (1 / mean_));
  } else {
    information_ = std::make_unique<RidgeInformation>(ridge_, ridge_.weights);
    coefficients_ = information_->step(ridge_.weights * values_, VectorXd::Zero(ridge_.x->cols()));
    fitted_ = expected(*ridge_.x);
  }
}

Eigen::ArrayXd OwnScale::expected(const MatrixXd& x) const {
  if (!log_link_) return predictions(x, coefficients_);
  return mean_ * exp_predictions(x, coefficients_);
}

Eigen::ArrayXd OwnScale::corrected(const std::vector<int>& donors,
                                   const MatrixXd& recipients) const {
  const Eigen::ArrayXd of_donors = pick(fitted_, donors);
  // The few donors who resemble the recipients pull the fit towards themselves, so each residual is
  // as if that donor had been left out. Otherwise the variance between imputations is too small.
  const Eigen::ArrayXd residuals = (pick(values_, donors) - of_donors) /
                                   (1 - information_->leverages(donors).min(kMostLeverage));
  if (!log_link_) return least_ + expected(recipients) + residuals;
  return least_ + (expected(recipients) / of_donors).min(kMostRatio) * (of_donors + residuals);
}

std::vector<int> calibrated_places(const Ranks& ranks, const Eigen::ArrayXd& scores, double target,
                                   Random& random, int barred) {
  const auto at = [&](double shift) {
    Shifted found{shift, ranks.places_of(scores, shift), -target};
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
