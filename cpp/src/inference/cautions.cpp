#include "inference/cautions.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <locale>
#include <set>
#include <sstream>

namespace crtcea::detail {
namespace {

/// The share by which imputation may miss the observed mean cost, beyond so many standard errors.
constexpr double kReplicationSlack = 0.05;
constexpr double kReplicationErrors = 4;
constexpr double kMostBounded = 0.1;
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
constexpr double kAdjustedCeiling = 1.25;
constexpr int kFewClusters = 8;
/// In standard errors of the mean over participants.
constexpr double kWidestGap = 0.5;

std::string figure(double value, int digits = 4) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(digits);
  text << value;
  return text.str();
}

std::string percent(double share) { return figure(100 * share, 3) + "%"; }

template <class Read>
double mean_over(const std::vector<ArmFit>& fits, const Read& read) {
  double sum = 0;
  for (const ArmFit& fit : fits) sum += read(fit);
  return sum / static_cast<double>(fits.size());
}

std::vector<double> observed(const ImputationData& arm, int variable) {
  std::vector<double> values;
  std::ranges::copy_if(arm.variables[variable].values, std::back_inserter(values),
                       [](double x) { return !std::isnan(x); });
  return values;
}

/// The share of `own` outside the range of `other`, or 0 if it is within chance.
double share_outside(const std::vector<double>& own, const std::vector<double>& other) {
  const auto range = std::ranges::minmax(other);
  std::vector<double> outside = own;
  std::erase_if(outside, [&](double x) { return x >= range.min && x <= range.max; });
  const double share = static_cast<double>(outside.size()) / static_cast<double>(own.size());
  const std::size_t distinct = std::set(outside.begin(), outside.end()).size();
  return share > kMostOutside && distinct >= (share < 1 ? kLeastValues : kLeastValuesIfAll) ? share
                                                                                            : 0;
}

}  // namespace

void Cautions::add(const std::string& warning) {
  if (std::ranges::find(warnings_, warning) == warnings_.end()) warnings_.push_back(warning);
}

std::string Cautions::where(int arm) const {
  return arm < 0 ? "" : " in arm '" + (*arms_)[arm].name + "'";
}

std::string Cautions::quoted(int arm, int variable) const {
  return "'" + (*arms_)[std::max(arm, 0)].variables[variable].name + "'";
}

void Cautions::check_imputation(int arm, const Diagnostics& report) {
  for (const int j : report.set_aside) {
    add("Set aside the auxiliary " + quoted(arm, j) + where(arm) +
        ": it is constant there, or the other auxiliaries determine it.");
  }
  for (const auto [j, target] : report.uninformed) {
    if ((*arms_)[arm].variables[j].role != Role::auxiliary)
      continue;  // It still counts in its outcome.
    add("Set aside the auxiliary " + quoted(arm, j) + " for " + quoted(arm, target) + where(arm) +
        ": the people with that observed cannot show its slope. Merge rare levels, or leave it "
        "out.");
  }
  if (!report.converged) {
    const Trace& worst = *std::ranges::min_element(report.traces, {}, &Trace::ess);
    add("The imputation chains of arm '" + (*arms_)[arm].name +
        "' had not converged when they were stopped. The slowest parameter was '" + worst.name +
        "', with an R-hat of " + figure(worst.rhat, 3) +
        ". Impute by ranks, or use fewer incomplete variables.");
  }
  for (const CostReport& cost : report.costs) {
    const std::string what = quoted(arm, cost.variable) + where(arm);
    if (std::abs(cost.replicated_ratio - 1) >
        kReplicationSlack + kReplicationErrors * cost.replicated_se) {
      add("The cost scale does not suit " + what + ": it would impute the observed costs at " +
          percent(cost.replicated_ratio) + " of their mean. Impute by ranks.");
    } else if (cost.bounded_share > kMostBounded) {
      add(percent(cost.bounded_share) + " of the draws for " + what +
          " fell far outside the observed costs and were brought into range. Impute by ranks.");
    }
  }
}

void Cautions::check_overlap(bool common_slopes) {
  std::set variables(analysis_->cost_covariates.begin(), analysis_->cost_covariates.end());
  variables.insert(analysis_->effect_covariates.begin(), analysis_->effect_covariates.end());
  for (const int variable : variables) {
    double worst = 0;
    std::string arms;
    std::vector<std::vector<double>> values;
    values.reserve(arms_->size());
    for (const ImputationData& arm : *arms_) values.push_back(observed(arm, variable));
    for (std::size_t own = 0; own < values.size(); ++own) {
      for (std::size_t other = 0; other < values.size(); ++other) {
        const double share = own == other ? 0 : share_outside(values[own], values[other]);
        if (share <= worst) continue;
        worst = share;
        arms = " of arm '" + (*arms_)[own].name + "' lies outside the range of arm '" +
               (*arms_)[other].name + "'. ";
      }
    }
    if (worst == 0) continue;
    add("The arms overlap poorly on the covariate " + quoted(0, variable) + ": " + percent(worst) +
        arms +
        (common_slopes
             ? "The adjustment leans on a straight line there: compare the unadjusted result."
             : "Slopes by arm must extrapolate there: prefer the default, with common slopes."));
  }
}

void Cautions::note_aliased(int arm, int outcome, int place) {
  const int variable =
      (outcome == 0 ? analysis_->cost_covariates : analysis_->effect_covariates)[place];
  add(std::string("Set aside the ") + (outcome == 0 ? "cost" : "effect") + " covariate " +
      quoted(arm, variable) + where(arm) +
      ": it is constant, or the other covariates determine it.");
}

bool Cautions::check_link(int arm, const std::vector<ArmFit>& fits, const std::string& remedy) {
  const double share =
      mean_over(fits, [](const ArmFit& fit) { return fit.negative_mean_probability; });
  if (share <= kMostNegative) return false;
  add("Costs vary so much between clusters" + where(arm) + " that the identity link gives " +
      percent(share) + " of clusters a negative mean cost, which biases the arm's mean. " + remedy);
  return true;
}

void Cautions::check_fits(int arm, const std::vector<ArmFit>& fits, double standardised) {
  const double mean = mean_over(fits, [](const ArmFit& fit) { return fit.mean_cost; });
  const double by_person =
      mean_over(fits, [](const ArmFit& fit) { return fit.sample_cost.by_person; });
  const double by_cluster =
      mean_over(fits, [](const ArmFit& fit) { return fit.sample_cost.by_cluster; });
  const double slack =
      kFarErrors * mean_over(fits, [](const ArmFit& fit) { return fit.sample_cost.se; });
  double low = std::min(by_person, by_cluster);
  double high = std::max(by_person, by_cluster);
  const bool is_far =
      std::max(low - mean, mean - high) > std::max(slack, kFarShare * std::abs(by_person));

  const bool adjusted = !analysis_->cost_covariates.empty();
  if (adjusted) {  // The arms may truly differ at baseline, which a straight line allows for.
    low = std::fmin(low, standardised);
    high = std::fmax(high, standardised);
  }
  const double ceiling = adjusted && analysis_->fit.cost_model != CostModel::normal
                             ? kAdjustedCeiling
                             : kAbsurdCeiling;
  if (mean < std::min(kAbsurdFloor * low, low - slack) ||
      mean > std::max(ceiling * high, high + slack)) {
    const std::string cause =
        adjusted ? "Its predictions run away at the extreme values of the covariate " +
                       most_extrapolated(fits) + ". Adjust for a less skewed form of it"
                 : "The model does not suit these costs. Try another cost model";
    throw InputError("The model's mean cost" + where(arm) + " would be " + figure(mean) +
                     ", where the data's own mean is " + figure(by_person) + ". " + cause +
                     ", or use the participant estimand.");
  }
  for (const ArmFit& fit : fits) {
    for (const int place : fit.aliased_cost_covariates) note_aliased(arm, 0, place);
    for (const int place : fit.aliased_effect_covariates) note_aliased(arm, 1, place);
  }
  check_link(arm, fits, "Use the log link.");
  if (is_far) {
    add("The model's mean cost" + where(arm) + ", " + figure(mean) +
        ", is far from the data's own mean of " + figure(by_person) +
        ". Compare another cost model, or the participant estimand.");
  }
}

/// The cost covariate whose slope, over its range, moves the predictions most.
std::string Cautions::most_extrapolated(const std::vector<ArmFit>& fits) const {
  const std::vector<int>& covariates = analysis_->cost_covariates;
  std::vector<double> reach(covariates.size());
  for (std::size_t j = 0; j < covariates.size(); ++j) {
    std::set<double> values;
    for (const ImputationData& arm : *arms_) {
      const auto range = std::ranges::minmax(observed(arm, covariates[j]));
      values.insert({range.min, range.max});
    }
    for (const ArmFit& fit : fits)
      reach[j] = std::max(reach[j], std::abs(fit.parameters.cost_slopes[j]));
    reach[j] *= *values.rbegin() - *values.begin();
  }
  return quoted(0, covariates[std::ranges::max_element(reach) - reach.begin()]);
}

void Cautions::check_clusters(int arm, int clusters) {
  if (clusters >= kFewClusters) return;
  add("Arm '" + (*arms_)[arm].name + "' has only " + std::to_string(clusters) +
      " clusters. With so few, the model's intervals after imputation tend to be wider than they "
      "need be. Compare the participant estimand.");
}

void Cautions::check_gap(const CostAndEffect& model, const CostAndEffect& participant) {
  std::string gaps;
  for (const auto outcome : {&CostAndEffect::cost, &CostAndEffect::effect}) {
    const double own = (model.*outcome).estimate;
    const PooledEstimate& other = participant.*outcome;
    if (std::abs(own - other.estimate) <= kWidestGap * other.se) continue;
    gaps += gaps.empty() ? ": its incremental " : ", and its incremental ";
    gaps += (outcome == &CostAndEffect::cost ? "cost is " : "effect is ") + figure(own) +
            " against " + figure(other.estimate);
  }
  if (gaps.empty()) return;
  add("The paper's model differs from the mean over participants" + gaps +
      ". A funder pays for people: for their mean, use the participant estimand.");
}

}  // namespace crtcea::detail
