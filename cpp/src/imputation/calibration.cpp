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
    : values_(&variable.values),
      log_link_(turn.log_link),
      least_(variable.ranks.value(0)),
      ridge_(std::move(ridge)) {
  const MatrixXd& x = *ridge_.x;
  Eigen::ArrayXd totals = Eigen::ArrayXd::Zero(x.rows());
  for (const int row : turn.donors) {
    totals[row] = ridge_.weights[row] * (variable.values[row] - least_);
  }
  if (log_link_) {
    // The more that costs vary about their mean, the less each donor says about a slope.
    const double mean = turn.observed.mean - least_;
    ridge_.penalties *= turn.observed.sd * turn.observed.sd / (mean * mean);
    fitted_ = exp_predictions(x, ridge_.log_link(totals * (1 / mean)));
    information_ = std::make_unique<RidgeInformation>(ridge_, ridge_.weights * fitted_);
    fitted_ *= mean;
  } else {
    information_ = std::make_unique<RidgeInformation>(ridge_, ridge_.weights);
    fitted_ = predictions(x, information_->step(totals, VectorXd::Zero(x.cols())));
  }
}

Eigen::ArrayXd OwnScale::corrected(const std::vector<int>& donors,
                                   const std::vector<int>& recipients) const {
  const Eigen::ArrayXd of_donors = pick(fitted_, donors);
  // The few donors who resemble the recipients pull the fit towards themselves, so each residual is
  // as if that donor had been left out. Otherwise the variance between imputations is too small.
  const Eigen::ArrayXd residuals = (pick(*values_, donors) - least_ - of_donors) /
                                   (1 - information_->leverages(donors).min(kMostLeverage));
  const Eigen::ArrayXd expected = pick(fitted_, recipients);
  if (!log_link_) return least_ + expected + residuals;
  return least_ + (expected / of_donors).min(kMostRatio) * (of_donors + residuals);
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
