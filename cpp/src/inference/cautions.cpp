#include "inference/cautions.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "inference/figures.hpp"

namespace crtcea::detail {
namespace {

std::string incremental(const std::array<bool, 2>& chosen) {
  if (chosen[0] && chosen[1]) return "The incremental cost and effect";
  return std::string("The incremental ") + (chosen[0] ? "cost" : "effect");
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
  for (const BeyondDonors& each : report.beyond_donors) {
    add(describe_beyond(each, quoted(arm, each.variable) + where(arm)));
  }
  if (!report.prorated.empty()) {
    add(describe_prorated(quoted(arm, report.prorated.front()) +
                          (report.prorated.size() > 1 ? " and other costs" : "")));
  }
  for (const CostReport& cost : report.costs) {
    const std::string what = quoted(arm, cost.variable) + where(arm);
    if (misses_observed_mean(cost)) {
      add("The cost scale does not suit " + what + ": it would impute the observed costs at " +
          percent(cost.replicated_ratio) + " of their mean. Impute by ranks.");
    } else if (is_often_bounded(cost)) {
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
    for (const ImputationData& own : *arms_) {
      for (const ImputationData& other : *arms_) {
        const double share =
            share_outside(own.variables[variable].values, other.variables[variable].values);
        if (share <= worst) continue;
        worst = share;
        arms = " of arm '" + own.name + "' lies outside the range of arm '" + other.name + "'. ";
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

void Cautions::note_aliased(const Analysis& analysis, int arm, int outcome, int place,
                            const std::string& among, const std::string& within) {
  const int variable =
      (outcome == 0 ? analysis.cost_covariates : analysis.effect_covariates)[place];
  add(std::string("Set aside the ") + (outcome == 0 ? "cost" : "effect") + " covariate " +
      quoted(arm, variable) + where(arm) + among +
      (within.empty() ? ": it is constant, or" : ": the " + within + ", the arms and") +
      " the other covariates determine it.");
}

bool Cautions::check_link(int arm, const std::vector<ArmFit>& fits, const std::string& remedy) {
  const double share = negative_mean_share(fits);
  if (share == 0) return false;
  add("Costs vary so much between clusters" + where(arm) + " that the identity link gives " +
      percent(share) + " of clusters a negative mean cost, which biases the arm's mean. " + remedy);
  return true;
}

MeanVerdict Cautions::verdict_on(const std::vector<ArmFit>& fits, double mean,
                                 double standardised) const {
  const bool adjusted = !analysis_->cost_covariates.empty();
  return judge_mean(fits, mean, adjusted && analysis_->fit.cost_model != CostModel::normal,
                    adjusted ? standardised : std::numeric_limits<double>::quiet_NaN());
}

bool Cautions::is_absurd(const std::vector<ArmFit>& fits, double mean, double standardised) const {
  return verdict_on(fits, mean, standardised).is_absurd;
}

void Cautions::note_tamed(int variable) { add(describe_tamed(quoted(0, variable))); }

void Cautions::check_fits(int arm, const std::vector<ArmFit>& fits, double mean,
                          double standardised) {
  const bool adjusted = !analysis_->cost_covariates.empty();
  const MeanVerdict verdict = verdict_on(fits, mean, standardised);
  if (verdict.is_absurd) {
    const std::string cause =
        adjusted ? "Its predictions run away at the extreme values of the covariate " +
                       runaway_covariate(fits) + ". Leave it out"
                 : "The model does not suit these costs. Try another cost model";
    throw InputError("The model's mean cost" + where(arm) + " would be " + figure(mean) +
                     ", where the data's own mean is " + figure(verdict.own_mean) + ". " + cause +
                     ", or use the participant estimand.");
  }
  for (const ArmFit& fit : fits) {
    for (const int place : fit.aliased_cost_covariates) note_aliased(*analysis_, arm, 0, place);
    for (const int place : fit.aliased_effect_covariates) note_aliased(*analysis_, arm, 1, place);
  }
  check_link(arm, fits, "Use the log link.");
  if (verdict.is_far) {
    add("The model's mean cost" + where(arm) + ", " + figure(mean) +
        ", is far from the data's own mean of " + figure(verdict.own_mean) +
        ". Compare another cost model, or the participant estimand.");
  }
}

std::string Cautions::runaway_covariate(const std::vector<ArmFit>& fits) const {
  std::vector<double> ranges;
  for (const int variable : analysis_->cost_covariates) {
    double low = std::numeric_limits<double>::infinity();
    double high = -low;
    for (const ImputationData& arm : *arms_) {
      for (const double x : arm.variables[variable].values) {
        low = std::fmin(low, x);
        high = std::fmax(high, x);
      }
    }
    ranges.push_back(high - low);
  }
  return quoted(0, analysis_->cost_covariates[most_extrapolated(fits, ranges)]);
}

void Cautions::check_clusters(int arm, int clusters) {
  if (!has_few_clusters(clusters)) return;
  add("Arm '" + (*arms_)[arm].name + "' has only " + std::to_string(clusters) +
      " clusters. With so few, the model's intervals after imputation tend to be wider than they "
      "need be. Compare the participant estimand.");
}

void Cautions::check_gap(const CostAndEffect& model, const CostAndEffect& participant) {
  const bool adjusted =
      !analysis_->cost_covariates.empty() || !analysis_->effect_covariates.empty();
  const std::string gap = describe_gap(
      {{"cost", model.cost.estimate, participant.cost.estimate, participant.cost.se},
       {"effect", model.effect.estimate, participant.effect.estimate, participant.effect.se}},
      adjusted);
  if (gap.empty()) return;
  add(gap + " A funder pays for people: for their mean, use the participant estimand.");
}

void Cautions::check_mixing(int arm, const std::string& fault) {
  if (fault.empty()) return;
  add("The posterior's chains" + where(arm) + " " + fault +
      ". Raise the number of draws, and do not rely on the result until this warning has gone.");
}

void Cautions::check_sites(const std::array<bool, 2>& varying) {
  if (!varying[0] && !varying[1]) return;
  add(incremental(varying) + (varying[0] && varying[1] ? " differ" : " differs") +
      " between sites by more than chance would explain. The intervals are for these sites alone. "
      "For a decision about other sites, take the sites to be random.");
}

void Cautions::check_between(int arm, const std::array<bool, 2>& is_apart) {
  if (!is_apart[0] && !is_apart[1]) return;
  add(incremental(is_apart) + (arms_->size() > 2 ? " for arm '" + (*arms_)[arm].name + "'" : "") +
      " in the answer, which leans on each cluster's change over time, and in the comparison "
      "between clusters are further apart than chance would explain. An effect that grows or fades "
      "with time does that, and biases the answer.");
}

void Cautions::note_no_crossing() {
  add("No cluster changes arm, so every period was taken to come after treatment began. If one is "
      "a baseline, put all its rows in the control arm.");
}

}  // namespace crtcea::detail
