#include "inference/rules.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "inference/figures.hpp"

namespace crtcea::detail {
namespace {

/// The share by which imputation may miss the observed mean cost, beyond so many standard errors.
constexpr double kReplicationSlack = 0.05;
constexpr double kReplicationErrors = 4;
constexpr double kMostBounded = 0.1;
/// A standard error below this share of its mean is rounding error.
constexpr double kRoundingShare = 1e-14;
/// Ranges fail to overlap if over this share of an arm lies outside the other's, at so many
/// different values that chance would seldom do it.
constexpr double kMostOutside = 0.25;
constexpr std::size_t kLeastValues = 10;
constexpr std::size_t kLeastValuesIfAll = 5;
constexpr double kMostNegative = 0.01;
/// A model's mean is far from the data's own averages beyond so many standard errors, and this
/// share of them. It is absurd if it is also beyond the floor or the ceiling, which are multiples.
constexpr double kFarErrors = 2;
constexpr double kFarShare = 0.02;
constexpr double kAbsurdFloor = 1.0 / 3;
constexpr double kAbsurdCeiling = 3;
constexpr double kRunawayCeiling = 1.25;
/// The model's intervals over-cover most at 6 clusters an arm; see docs/validity.md.
constexpr int kFewClusters = 8;
/// In standard errors of the mean over participants.
constexpr double kWidestGap = 0.5;
/// The chance of a warning about sites or periods when nothing is amiss.
constexpr double kFalseAlarms = 0.05;

template <class Read>
double mean_over(const std::vector<ArmFit>& fits, const Read& read) {
  double sum = 0;
  for (const ArmFit& fit : fits) sum += read(fit);
  return sum / static_cast<double>(fits.size());
}

}  // namespace

bool misses_observed_mean(const CostReport& cost) {
  return std::abs(cost.replicated_ratio - 1) >
         kReplicationSlack + kReplicationErrors * cost.replicated_se;
}

bool is_often_bounded(const CostReport& cost) { return cost.bounded_share > kMostBounded; }

std::string describe_beyond(const BeyondDonors& found, const std::string& what) {
  return "Of the people who lack " + what + ", " + percent(found.share) +
         " are predicted to lie beyond everybody who has it. Their imputations lean on a straight "
         "line, and cannot pass the values that were observed. Run a sensitivity analysis.";
}

std::string describe_prorated(const std::string& what) {
  return "Too few people have " + what +
         " for the period in which they died, so each blank there was imputed as a survivor's use "
         "for the time that they lived. That leaves out any extra care at the end of life: enter "
         "those costs if you have them.";
}

std::string describe_tamed(const std::string& what) {
  return "The model of cost takes " + what +
         " on a logarithmic scale, since its predictions ran away at the largest values as they "
         "were given.";
}

bool is_rounding_error(double variance, double mean) {
  return !(variance > std::pow(kRoundingShare * mean, 2));
}

double share_outside(std::span<const double> own, std::span<const double> other) {
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const double x : other) {
    low = std::fmin(low, x);
    high = std::fmax(high, x);
  }
  std::set<double> distinct;
  double seen = 0;
  double outside = 0;
  for (const double x : own) {
    if (std::isnan(x)) continue;
    ++seen;
    if (x >= low && x <= high) continue;
    ++outside;
    if (distinct.size() < kLeastValues) distinct.insert(x);
  }
  const std::size_t least = outside < seen ? kLeastValues : kLeastValuesIfAll;
  return outside > kMostOutside * seen && distinct.size() >= least ? outside / seen : 0;
}

double negative_mean_share(const std::vector<ArmFit>& fits) {
  const double share = mean_over(fits, [](const ArmFit& x) { return x.negative_mean_probability; });
  return share > kMostNegative ? share : 0;
}

double mean_cost(const std::vector<ArmFit>& fits) {
  return mean_over(fits, [](const ArmFit& x) { return x.mean_cost; });
}

MeanVerdict judge_mean(const std::vector<ArmFit>& fits, double mean, bool can_run_away,
                       double adjusted_mean) {
  // A random-effects mean weights clusters somewhere between equally and by their size.
  const double people = mean_over(fits, [](const ArmFit& x) { return x.sample_cost.by_person; });
  const double clusters = mean_over(fits, [](const ArmFit& x) { return x.sample_cost.by_cluster; });
  const double slack =
      kFarErrors * mean_over(fits, [](const ArmFit& x) { return x.sample_cost.se; });
  double low = std::min(people, clusters);
  double high = std::max(people, clusters);
  const bool is_far =
      std::max(low - mean, mean - high) > std::max(slack, kFarShare * std::abs(people));

  low = std::fmin(low, adjusted_mean);
  high = std::fmax(high, adjusted_mean);
  const double ceiling = can_run_away ? kRunawayCeiling : kAbsurdCeiling;
  const bool is_plausible = mean >= std::min(kAbsurdFloor * low, low - slack) &&
                            mean <= std::max(ceiling * high, high + slack);
  return {.own_mean = people, .is_far = is_far, .is_absurd = !is_plausible};
}

int most_extrapolated(const std::vector<ArmFit>& fits, const std::vector<double>& ranges) {
  std::vector<double> reach(ranges.size());
  for (const ArmFit& fit : fits) {
    for (std::size_t j = 0; j < ranges.size(); ++j) {
      reach[j] = std::max(reach[j], ranges[j] * std::abs(fit.parameters.cost_slopes.at(j)));
    }
  }
  return static_cast<int>(std::ranges::max_element(reach) - reach.begin());
}

bool has_few_clusters(int clusters) { return clusters < kFewClusters; }

std::string describe_gap(const std::vector<TwoEstimates>& increments, bool adjusted) {
  std::string text;
  for (const TwoEstimates& each : increments) {
    const double gap = std::abs(each.model - each.participant) / each.se;
    if (!(gap > kWidestGap)) continue;
    text += text.empty()
                ? "The bivariate random-effects model differs from the mean over participants: "
                : ", and ";
    text += "its incremental " + each.name + " is " + three_figures(each.model) + " against " +
            three_figures(each.participant) + ", a gap of " + one_decimal(gap) + " standard errors";
  }
  if (text.empty()) return text;
  text +=
      ". The model weights clusters nearly equally and leans on the shape that it assumes for "
      "costs, so it differs when small clusters are unlike large ones, when costs have another "
      "shape, or by chance.";
  return adjusted ? text + " It also has a slope for each arm, which can extrapolate." : text;
}

const char* describe_not_from_time() {
  return "No period lets the arms be compared, so treatment cannot be told from time. That needs "
         "some clusters in each arm at once, which a study of before and after does not have.";
}

bool is_beyond_chance(double p_value, int treatments) {
  return p_value < kFalseAlarms / (2 * treatments);
}

bool is_apart(const PooledEstimate& gap, double se, int treatments) {
  return is_beyond_chance(2 * std::min(gap.probability, 1 - gap.probability), treatments) &&
         std::abs(gap.estimate) > kWidestGap * se;
}

}  // namespace crtcea::detail
