#include "imputation/survival.hpp"

#include <algorithm>
#include <numeric>

#include "numeric/ridge.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

constexpr int kMostHazardCovariates = 8;
/// An auxiliary that more of the people lack may be from a later visit, which the dead cannot have.
constexpr double kMostCovariateGaps = 0.1;
/// It is a prior SD of 1 for the log hazard ratio of an SD.
constexpr double kHazardPenalty = 1;

/// Each person's multiple of the hazard for their cluster, drawn from its Gamma posterior. The
/// variance between clusters is estimated by moments, from the deaths and those expected.
ArrayXd cluster_frailties(const Grouping& grouping, const ArrayXd& deaths, const ArrayXd& expected,
                          Random& random) {
  ArrayXd frailty = ArrayXd::Ones(grouping.clusters());
  const ArrayXd counts = grouping.means(deaths.data()) * grouping.sizes;
  const ArrayXd means =
      grouping.means(expected.data()) * grouping.sizes * (deaths.sum() / expected.sum());
  const double variance = ((counts - means).square() - counts).sum() / means.square().sum();
  for (Index i = 0; variance > 0 && i < frailty.size(); ++i) {
    frailty[i] = random.gamma(1 / variance + counts[i]) / (1 / variance + means[i]);
  }
  return pick(frailty, grouping.of_row);
}

}  // namespace

Survival::Survival(const MeasuredArm& arm) : arm_(&arm) {
  const FollowUp& follow_up = arm.follow_up;
  if (follow_up.censored.empty()) return;
  std::vector<ArrayXd> covariates;
  for (const Measure& each : arm.variables) {
    const auto gaps = static_cast<double>(each.missing.size());
    if (each.role != Role::auxiliary || gaps > kMostCovariateGaps * arm.people()) continue;
    covariates.push_back(standard_feature(each.values));
  }
  std::vector<int> everyone(arm.people());
  std::iota(everyone.begin(), everyone.end(), 0);
  std::vector<int> open = follow_up.censored;
  covariates = most_unbalanced(covariates, open, without(everyone, open), kMostHazardCovariates);

  const History history(arm);
  for (auto visit = static_cast<int>(follow_up.times.size()) - 2; visit >= 0; --visit) {
    const Clock clock = follow_up.at(follow_up.times[visit]);
    std::vector<int> people = open;
    std::erase_if(people,
                  [&](int row) { return visit > 0 && follow_up.last_seen[row] < clock(row); });
    if (people.empty()) continue;
    open = without(open, people);
    std::vector<ArrayXd> features = covariates;
    features.push_back(history.utility(clock.planned));
    features.push_back(history.cost(clock.planned));
    landmarks_.push_back({visit, std::move(people), design_of(features, arm.people())});
  }
}

ArrayXd Survival::draw(const ArrayXd& weights, Random& random) const {
  ArrayXd death = arm_->follow_up.death;
  ArrayXd until = arm_->follow_up.last_seen;
  for (const Landmark& landmark : landmarks_) {
    draw_from(landmark, weights, until, death, random);
    for (const int row : landmark.people) until[row] = kNever;
  }
  return death;
}

void Survival::draw_from(const Landmark& landmark, const ArrayXd& weights, const ArrayXd& until,
                         ArrayXd& death, Random& random) const {
  const FollowUp& follow_up = arm_->follow_up;
  std::vector<Span> spans;
  for (std::size_t j = landmark.visit; j + 1 < follow_up.times.size(); ++j) {
    spans.push_back(follow_up.span(Period{follow_up.times[j], follow_up.times[j + 1]}));
  }
  Eigen::ArrayXXd years(arm_->people(), spans.size());
  Eigen::ArrayXXd deaths(years.rows(), years.cols());
  for (Index j = 0; j < years.cols(); ++j) {
    for (int row = 0; row < years.rows(); ++row) {
      const double exit = std::min({death[row], until[row], spans[j].end(row)});
      years(row, j) = std::max(exit - spans[j].start(row), 0.0);
      deaths(row, j) = spans[j].holds(death[row], row) ? 1 : 0;
    }
  }
  const ArrayXd died = deaths.rowwise().sum();
  if (died.sum() == 0) return;

  Ridge ridge{&landmark.x, weights * years.rowwise().sum(),
              VectorXd::Constant(landmark.x.cols(), kHazardPenalty)};
  ridge.penalties[0] = 0;
  ArrayXd risk = exp_predictions(landmark.x, ridge.log_link(weights * died));
  if (arm_->grouping.clusters() < arm_->people()) {
    risk *= cluster_frailties(arm_->grouping, died, risk * years.rowwise().sum(), random);
  }
  ArrayXd levels = ArrayXd::Ones(years.cols());  // So it stays if nobody was followed then.
  for (Index j = 0; j < levels.size(); ++j) {
    const double expected = (weights * risk * years.col(j)).sum();
    if (expected > 0) levels[j] = (weights * deaths.col(j)).sum() / expected;
  }

  for (const int row : landmark.people) {
    double reserve = -std::log(random.uniform());  // The cumulative hazard at which they die.
    for (Index j = 0; j < levels.size() && reserve > 0; ++j) {
      const double from = std::max(until[row], spans[j].start(row));
      const double hazard = risk[row] * levels[j];
      const double spent = hazard * std::max(spans[j].end(row) - from, 0.0);
      if (spent >= reserve) death[row] = from + reserve / hazard;
      reserve -= spent;
    }
  }
}

}  // namespace crtcea::detail
