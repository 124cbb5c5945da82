#include "inference/model_means.hpp"

#include <algorithm>
#include <utility>

#include "inference/averages.hpp"
#include "inference/posterior.hpp"

namespace crtcea::detail {
namespace {

bool chooses_link(const AnalysisPlan& plan) {
  return plan.choose_link && plan.analysis.fit.cost_model != CostModel::normal;
}

/// With the link that is tried first.
FitOptions first_options(const AnalysisPlan& plan) {
  FitOptions options = plan.analysis.fit;
  if (chooses_link(plan) && !plan.analysis.cost_covariates.empty()) options.link = Link::log;
  return options;
}

/// Finishes the fits that were `begun` with the first options. It settles `link`, which is the same
/// for every arm.
std::vector<std::vector<ArmFit>> fit_with_link(const Completed& data, ModelFits& begun,
                                               const AnalysisPlan& plan, const RunControl& control,
                                               Cautions& cautions, Link& link) {
  FitOptions options = first_options(plan);
  auto fits = begun.finish(control);
  for (int arm = 0; chooses_link(plan) && arm < data.arms() && options.link == Link::identity;
       ++arm) {
    if (!cautions.check_link(arm, fits[arm], "Every arm uses the log link instead.")) continue;
    options.link = Link::log;
    fits = fit_completed(data, options, control);
  }
  link = options.link;
  return fits;
}

ArmEstimates side_by_side(const Completed& data, const std::vector<std::vector<ArmFit>>& fits,
                          bool small_sample) {
  const auto count =
      std::ssize(*std::ranges::max_element(fits, {}, [](const auto& each) { return each.size(); }));
  const int size = 2 * data.arms();
  ArmEstimates estimates{MatrixXd(count, size), MatrixXd::Zero(size, size)};
  estimates.independent = !data.population_varies();
  for (int arm = 0; arm < data.arms(); ++arm) {
    const std::vector<ArmFit>& own = fits[arm];
    const double clusters = own.front().clusters;
    const double df =
        clusters - 1 -
        std::ranges::max_element(own, {}, &ArmFit::cluster_covariates)->cluster_covariates;
    const double weight = (small_sample ? clusters / df : 1) / static_cast<double>(count);
    for (Index k = 0; k < count; ++k) {
      const ArmFit& fit = own[k % std::ssize(own)];
      const auto& v = fit.covariance;
      estimates.means.block<1, 2>(k, 2 * arm) << fit.mean_cost, fit.mean_effect;
      estimates.covariance.block<2, 2>(2 * arm, 2 * arm) +=
          weight * Eigen::Matrix2d{{v[0][0], v[0][1]}, {v[1][0], v[1][1]}};
    }
    estimates.imputed.push_back(own.size() > 1);
    estimates.model_df.push_back(small_sample ? df : kLargeSample);
  }
  return estimates;
}

/// The mean over participants, against which to judge the model. The model needs no robust errors,
/// so it stands if they cannot be found.
std::optional<ArmEstimates> for_comparison(const Completed& data, AnalysisPlan plan,
                                           const RunControl& control, Cautions unheard,
                                           ModelFits& beside) {
  plan.common_slopes = true;
  try {
    return averages(data, plan, control, unheard, &beside);
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const ConvergenceError&) {
    return std::nullopt;
  }
}

/// The paper's model in each arm, by likelihood and perhaps by Bayes.
struct ModelRun {
  std::vector<std::vector<ArmFit>> fits;
  std::vector<ArmPosterior> posteriors;

  [[nodiscard]] double cost(int arm) const {
    return posteriors.empty() ? mean_cost(fits[arm]) : posteriors[arm].draws.col(kDrawnCost).mean();
  }
};

ModelRun run_model(const Completed& data, ModelFits& begun, const AnalysisPlan& plan,
                   const std::optional<BayesOptions>& bayes, const RunControl& control,
                   Cautions& cautions, Link& link) {
  ModelRun run{fit_with_link(data, begun, plan, control, cautions, link)};
  if (!bayes) return run;
  const int versions = data.versions();
  const auto [chains, warm_up, length] = schedule_chains(bayes->draws, versions > 1 ? versions : 0);
  PosteriorOptions options{
      {plan.analysis.fit, bayes->prior_scale, warm_up, length}, chains, plan.imputation.seed};
  options.chain.fit.link = link;
  run.posteriors = sample_completed(data, options, control);
  for (int arm = 0; arm < data.arms(); ++arm) {
    if (run.posteriors[arm].draws.allFinite()) continue;
    throw ConvergenceError("The posterior" + cautions.where(arm) +
                           " has no finite mean. Use fewer covariates, or the normal cost model.");
  }
  return run;
}

PosteriorDraws draws_for_host(const ArmPosterior& posterior) {
  const auto column = [&](Drawn drawn) {
    const double* first = &posterior.draws(0, drawn);
    return std::vector<double>(first, first + posterior.draws.rows());
  };
  return {column(kDrawnCost), column(kDrawnEffect), std::ranges::max(posterior.rhat),
          std::min(posterior.ess[0], posterior.ess[1])};
}

}  // namespace

ArmEstimates model_means(const Imputations& imputations, const Completed& data,
                         const AnalysisPlan& plan, const std::optional<BayesOptions>& bayes,
                         const RunControl& control, Cautions& cautions, ExtendedResult& result) {
  ModelFits begun(data, first_options(plan));
  const std::optional<ArmEstimates> plain = for_comparison(data, plan, control, cautions, begun);
  ModelRun run = run_model(data, begun, plan, bayes, control, cautions, result.link);
  const auto standardised = [&](int arm) {
    return plain ? plain->means.col(2 * arm).mean() : kMissing;
  };
  const auto runs_away = [&](const ModelRun& found) {
    bool is_absurd = false;
    for (int arm = 0; arm < data.arms(); ++arm)
      is_absurd |= cautions.is_absurd(found.fits[arm], found.cost(arm), standardised(arm));
    return is_absurd;
  };
  if (result.link == Link::log && runs_away(run)) {
    const Completed tamed(imputations, plan.analysis, {.tame = true});
    ModelFits of_tamed(tamed, first_options(plan));
    ModelRun again = run_model(tamed, of_tamed, plan, bayes, control, cautions, result.link);
    if (!runs_away(again)) run = std::move(again);
    for (std::size_t j = 0; j < plan.analysis.cost_covariates.size(); ++j) {
      if (tamed.scale_of(j)) cautions.note_tamed(plan.analysis.cost_covariates[j]);
    }
  }
  const auto& fits = run.fits;
  ArmEstimates estimates = bayes ? posterior_estimates(data, run.posteriors)
                                 : side_by_side(data, fits, plan.small_sample);
  std::optional<int> fewest;
  for (int arm = 0; arm < data.arms(); ++arm) {
    cautions.check_fits(arm, fits[arm], run.cost(arm), standardised(arm));
    if (bayes) {
      cautions.check_mixing(arm, describe_unmixed(run.posteriors[arm]));
      result.posterior.push_back(draws_for_host(run.posteriors[arm]));
    } else if (estimates.imputed[arm] &&
               (!fewest || fits[arm][0].clusters < fits[*fewest][0].clusters)) {
      fewest = arm;
    }
  }
  if (fewest && plan.small_sample) cautions.check_clusters(*fewest, fits[*fewest][0].clusters);
  if (plain) {
    cautions.check_gap(pool_both(estimates, plan.treatment, plan.control, plan.confidence),
                       pool_both(*plain, plan.treatment, plan.control, plan.confidence));
  }
  return estimates;
}

}  // namespace crtcea::detail
