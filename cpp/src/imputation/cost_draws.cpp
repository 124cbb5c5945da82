#include "imputation/cost_draws.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// Imputed costs stay between these multiples of the least and the greatest observed amounts. A
/// cost near zero, or a huge one from the tail of the inverse transform, would steer a fit.
constexpr double kFloor = 0.5;
constexpr double kCeiling = 10;

/// Five Gauss-Hermite nodes with their weights, for the mean over a standard Normal.
constexpr std::array<std::array<double, 2>, 5> kRule{{{-2.8569700138728056, 0.011257411327720689},
                                                      {-1.3556261799742659, 0.22207592200561265},
                                                      {0, 8.0 / 15},
                                                      {1.3556261799742659, 0.22207592200561265},
                                                      {2.8569700138728056, 0.011257411327720689}}};

}  // namespace

CostDraws::CostDraws(const ArmVariable& variable, const Standardiser& scale, ArrayXd centres,
                     double sd)
    : variable_(&variable), scale_(scale), centres_(std::move(centres)), sd_(scale.sd * sd) {
  centres_ = scale.mean + scale.sd * centres_;
  // At power 1 the spread has no bearing on the mean, and the costs may well have one variance.
  if (!variable.corrected || variable.transform.power == 1) return;
  sd_slope_ = variable.transform.power;
  sd_normaliser_ = 1 / std::sqrt(relative_sd(pick(centres_, variable.observed)).square().mean());
}

/// A draw is the median plus a shift at power 1. At any other, the SD follows the mean or the scale
/// is the log, and a draw is the median times a factor. Either way a node does the same to
/// everybody.
ArrayXd CostDraws::expected() const {
  const BoxCox& transform = variable_->transform;
  const double ceiling = kCeiling * variable_->amounts.back();
  ArrayXd medians = pick(centres_, variable_->observed);
  transform.inverse(medians);
  ArrayXd means = ArrayXd::Zero(medians.size());
  for (const auto [node, weight] : kRule) {
    Eigen::Array<double, 1, 1> at_unit{node * sd_ * sd_normaliser_};
    transform.inverse(at_unit);
    const double factor = transform.power == 1 ? 1 : at_unit[0] / transform.unit;
    const double shift = transform.power == 1 ? at_unit[0] - transform.unit : 0;
    means += weight * (factor * medians + shift).max(0.0).min(ceiling);
  }
  return means;
}

double CostDraws::replicated_ratio() const {
  return expected().sum() / as_array(variable_->amounts).sum();
}

int CostDraws::restore(ArrayXd& draws, const std::vector<int>& rows, const ArrayXd& weights,
                       Random& random) const {
  const ArrayXd centres = pick(centres_, rows);
  draws = centres + (scale_.mean + scale_.sd * draws - centres) * relative_sd(centres);
  variable_->transform.inverse(draws);
  if (variable_->corrected) {
    const ArrayXd means = expected();
    const ArrayXd own = pick(weights, variable_->observed);
    const double modelled = (own * means).sum();
    if (modelled > 0)
      draws *= (own * pick(variable_->values, variable_->observed)).sum() / modelled;
  }

  // Draws below the floor would pile up on it and steer a Gamma or Lognormal fit. Each becomes one
  // of the smallest observed costs, from a tail that holds the same share as they do.
  const std::vector<double>& amounts = variable_->amounts;
  const double floor = kFloor * amounts.front();
  const double ceiling = kCeiling * amounts.back();
  const auto low = static_cast<int>((draws < floor).count());
  const auto high = static_cast<int>((draws > ceiling).count());
  const int tail = std::max(1, static_cast<int>(low * std::ssize(amounts) / draws.size()));
  for (double& draw : draws) {
    draw = draw < floor ? amounts[random.below(tail)] : std::min(draw, ceiling);
  }
  return low + high;
}

}  // namespace crtcea::detail
