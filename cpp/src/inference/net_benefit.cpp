#include "crtcea/net_benefit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "inference/arranged.hpp"
#include "inference/averages.hpp"
#include "inference/interaction.hpp"
#include "inference/model_means.hpp"

namespace crtcea {
namespace detail {
namespace {

void check_plan(const AnalysisPlan& plan, const std::vector<ImputationData>& arms) {
  const auto is_arm = [&](int arm) { return arm >= 0 && arm < std::ssize(arms); };
  if (!is_arm(plan.control) || !is_arm(plan.treatment) || plan.control == plan.treatment) {
    throw InputError("control is " + std::to_string(plan.control) + " and treatment is " +
                     std::to_string(plan.treatment) + ". Give the places of two of the " +
                     std::to_string(arms.size()) + " arms, counting from 0.");
  }
  if (!(plan.confidence >= 0.5) || plan.confidence > 0.9999) {
    throw InputError("confidence must be from 0.5 to 0.9999.");
  }
  if (!std::ranges::all_of(plan.thresholds, [](double x) { return std::isfinite(x) && x >= 0; })) {
    throw InputError("Every threshold must be a finite number of 0 or more.");
  }
}

void check_extensions(const Extensions& given, const AnalysisPlan& plan) {
  const auto refuse_if = [](bool wrong, const std::string& why) {
    if (wrong) throw InputError(why);
  };
  const bool by_model = plan.estimand == Estimand::model;
  refuse_if(!given.sites.empty() && !given.periods.empty(),
            "sites cannot go with periods. Leave them out, and adjust for them as a category.");
  refuse_if(given.random_sites && given.sites.empty(), "random_sites needs sites. Give them too.");
  refuse_if(!given.people.empty() && given.periods.empty(), "people needs periods. Give them too.");
  refuse_if((!given.sites.empty() || !given.periods.empty()) &&
                (given.bayes || plan.estimand != Estimand::participant),
            "The bivariate random-effects model, its Bayesian analysis and the mean over clusters "
            "take the arms to be independent, and here they are compared within sites or periods. "
            "Use the participant estimand, which allows for that.");
  refuse_if(!given.subgroups.empty() && (given.bayes || by_model),
            "Subgroups can share clusters, which the bivariate random-effects model does not allow "
            "for. Use the participant or the cluster estimand, and no Bayesian analysis.");
  if (!given.bayes) return;
  refuse_if(!by_model,
            "A Bayesian analysis estimates the mean of the bivariate random-effects model. Set the "
            "estimand to Estimand::model.");
  refuse_if(!(given.bayes->prior_scale >= 0.01) || given.bayes->prior_scale > 10,
            "prior_scale must be from 0.01 to 10.");
  refuse_if(given.bayes->draws < 400 || given.bayes->draws > 1000000,
            "draws must be from 400 to a million.");
}

/// Of the arms whose cells start at `first`.
SubgroupResult compare_arms(const ArmEstimates& estimates, int first, const AnalysisPlan& plan) {
  const int treatment = first + plan.treatment;
  const int control = first + plan.control;
  SubgroupResult found{pool_both(estimates, treatment, control, plan.confidence)};
  for (const double threshold : plan.thresholds)
    found.net_benefit.push_back(
        pool(estimates, {{-1, threshold}, treatment, control}, plan.confidence));
  return found;
}

void add_subgroups(const Imputations& imputations, const std::vector<int>& places,
                   const SharedLayout* layout, SharedOptions options, const AnalysisPlan& plan,
                   const RunControl& control, Cautions& cautions, ExtendedResult& result) {
  Analysis within = plan.analysis;  // Within a subgroup its indicators have nothing to adjust.
  for (std::vector<int>* covariates : {&within.cost_covariates, &within.effect_covariates})
    std::erase_if(*covariates, [&](int j) { return std::ranges::count(places, j) > 0; });
  const Completed data(imputations, within, {.subgroups = places});
  const int count = static_cast<int>(places.size()) + 1;
  std::vector<VectorXd>& gaps = options.contrasts;
  gaps = subgroup_gaps(count, data.arms(), plan.control, plan.treatment);
  SharedMeans found;
  if (layout == nullptr) {
    found.estimates = cell_averages(data, plan, control, cautions, gaps, found.contrast_df);
  } else {
    found = shared_averages(data, *layout, options, control, cautions);
  }
  for (int g = 0; g < count; ++g)
    result.subgroups.push_back(compare_arms(found.estimates, g * data.arms(), plan));
  gaps.resize(count - 1);
  const auto test = [&](double cost, double effect) {
    return interaction_p_value(found.estimates, gaps, found.contrast_df, {cost, effect});
  };
  Interaction& tests = result.interaction.emplace(Interaction{test(1, 0), test(0, 1)});
  for (const double threshold : plan.thresholds) tests.net_benefit.push_back(test(-1, threshold));
}

}  // namespace
}  // namespace detail

ExtendedResult analyse(const std::vector<ImputationData>& arms, const AnalysisPlan& plan,
                       const RunControl& control, const Extensions& extensions) {
  detail::check_plan(plan, arms);
  detail::check_extensions(extensions, plan);
  const detail::ArrangedTrial trial(arms, plan.analysis, extensions);
  const Imputations imputations = impute(trial.arms(), plan.imputation, control);
  const detail::Completed data(imputations, plan.analysis);
  detail::Cautions cautions(trial.arms(), plan.analysis);
  if (trial.never_crosses()) cautions.note_no_crossing();
  for (int arm = 0; arm < data.arms(); ++arm)
    cautions.check_imputation(arm, trial.for_user(arm, imputations.diagnostics(arm)));

  ExtendedResult result;
  const bool by_model = plan.estimand == Estimand::model;
  const detail::SharedOptions shared{extensions.random_sites, plan.common_slopes,
                                     plan.small_sample};
  detail::ArmEstimates estimates;
  if (by_model) {
    estimates =
        detail::model_means(imputations, data, plan, extensions.bayes, control, cautions, result);
  } else if (trial.layout() != nullptr) {
    estimates =
        detail::checked_shared(data, *trial.layout(), shared, plan, control, cautions, result);
  } else {
    estimates = detail::averages(data, plan, control, cautions);
  }
  if (!extensions.subgroups.empty()) {
    detail::add_subgroups(imputations, extensions.subgroups, trial.layout(), shared, plan, control,
                          cautions, result);
  }
  cautions.check_overlap(plan.common_slopes && !by_model);
  result.warnings = cautions.warnings();
  for (int arm = 0; arm < data.arms(); ++arm) {
    result.arms.push_back(detail::pool_both(estimates, arm, std::nullopt, plan.confidence));
  }
  SubgroupResult whole = detail::compare_arms(estimates, 0, plan);
  result.increments = whole.increments;
  result.net_benefit = std::move(whole.net_benefit);
  return result;
}

AnalysisResult analyse(const std::vector<ImputationData>& arms, const AnalysisPlan& plan,
                       const RunControl& control) {
  return analyse(arms, plan, control, {});
}

}  // namespace crtcea
