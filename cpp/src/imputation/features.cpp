#include "imputation/features.hpp"

#include <algorithm>
#include <numeric>

#include "imputation/ranks.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

constexpr double kMostRightSkew = 1;
constexpr double kMostLeftSkew = 3;

/// The priced total of the costs that end at `time`, with any gap at its item's mean. It is NaN
/// for somebody who lacks most of them.
ArrayXd rough_total(const MeasuredArm& arm, double time) {
  ArrayXd total = ArrayXd::Zero(arm.people());
  ArrayXd majority = total;
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    const Measure& cost = arm.variables[t];
    if (cost.role != Role::cost || !cost.period || cost.period->end != time) continue;
    const ArrayXd values = arm.lived(t);
    total += cost.price * values.isNaN().select(Standardiser(view(values)).mean, values);
    majority += 1 - 2 * values.isNaN().cast<double>();
  }
  return (majority > 0).select(total, kMissing);
}

}  // namespace

bool needs_scores(const ArrayXd& values) {
  const double skew = skewness(values);
  return skew > kMostRightSkew || skew < -kMostLeftSkew;
}

ArrayXd standard_feature(const ArrayXd& values) {
  const ArrayXd column = needs_scores(values) ? Ranks(values).scores_of(values) : values;
  const Standardiser scale(view(column));
  return (column - scale.mean) * scale.factor();
}

double imbalance(const ArrayXd& feature, const std::vector<int>& these,
                 const std::vector<int>& those) {
  const Standardiser first(view(pick(feature, these)));
  const Standardiser second(view(pick(feature, those)));
  if (first.count == 0 || second.count == 0) return 0;
  return std::abs(first.mean - second.mean) / std::sqrt(1.0 / first.count + 1.0 / second.count);
}

std::vector<int> largest(const std::vector<double>& imbalances, int most) {
  std::vector<int> places(imbalances.size());
  std::iota(places.begin(), places.end(), 0);
  std::erase_if(places, [&](int j) { return !(imbalances[j] > 0); });
  std::ranges::sort(places, {}, [&](int j) { return std::pair(-imbalances[j], j); });
  if (std::ssize(places) > most) places.resize(most);
  return places;
}

MatrixXd design_of(const std::vector<ArrayXd>& features, Index rows) {
  MatrixXd x = MatrixXd::Ones(rows, std::ssize(features) + 1);
  for (Index j = 1; j < x.cols(); ++j) x.col(j) = zero_if_missing(features[j - 1]);
  return x;
}

std::vector<ArrayXd> most_unbalanced(const std::vector<ArrayXd>& candidates,
                                     const std::vector<int>& these, const std::vector<int>& those,
                                     int most) {
  std::vector<double> imbalances;
  imbalances.reserve(candidates.size());
  for (const ArrayXd& each : candidates) imbalances.push_back(imbalance(each, these, those));
  std::vector<ArrayXd> chosen;
  for (const int j : largest(imbalances, most)) chosen.push_back(candidates[j]);
  return chosen;
}

History::History(const MeasuredArm& arm) : people_(arm.people()) {
  for (const double time : arm.follow_up.times) {
    costs_.emplace_back(time, standard_feature(rough_total(arm, time)));
    for (int t = 0; t < std::ssize(arm.variables); ++t) {
      const Measure& utility = arm.variables[t];
      if (utility.role != Role::effect || utility.period != Period{time, time}) continue;
      utilities_.emplace_back(time, standard_feature(arm.lived(t)));
    }
  }
}

ArrayXd History::latest(const Series& series, double time) const {
  ArrayXd found = ArrayXd::Constant(people_, kMissing);
  for (const auto& [when, values] : series) {
    if (when <= time) found = values.isNaN().select(found, values);
  }
  return found;
}

}  // namespace crtcea::detail
