#include "crtcea/net_benefit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "inference/cautions.hpp"
#include "inference/pooling.hpp"
#include "inference/rules.hpp"
#include "inference/standardised.hpp"

namespace crtcea {
namespace detail {
namespace {

constexpr double kLargeSample = std::numeric_limits<double>::infinity();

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

/// Only the cost of an arm that costs nothing may have no variance.
void check_variances(const ArmEstimates& estimates, const Cautions& cautions) {
  for (int j = 0; j < estimates.means.cols(); ++j) {
    const double mean = estimates.means(0, j);
    if (!is_rounding_error(estimates.covariance(j, j), mean)) continue;
    if (j % 2 == 0 && mean == 0) continue;
    throw InputError("Every cluster" + cautions.where(j / 2) +
                     " has the same mean, so a standard error cannot be found from the clusters. "
                     "Check the variables, or use the bivariate random-effects model.");
  }
}

ArmEstimates averages(const Completed& data, const AnalysisPlan& plan, const RunControl& control,
                      Cautions& cautions) {
  StandardisedOptions options{plan.estimand == Estimand::cluster, plan.common_slopes,
                              plan.small_sample};
  for (int arm = 0; options.by_cluster && arm < data.arms(); ++arm) {
    const Grouping& grouping = data.grouping(arm);
    for (const int cluster : grouping.of_row)
      options.population_weights.push_back(1 / grouping.sizes[cluster]);
  }
  const std::vector<StandardisedMeans> found = standardised_means(data, options, control);
  const auto count = static_cast<double>(found.size());
  const int size = 2 * data.arms();
  ArmEstimates estimates{MatrixXd(found.size(), size), MatrixXd::Zero(size, size)};
  estimates.robust_df.fill(
      MatrixXd::Constant(data.arms(), data.arms(), plan.small_sample ? 0 : kLargeSample));
  for (int k = 0; k < std::ssize(found); ++k) {
    estimates.means.row(k) = found[k].means;
    estimates.covariance += found[k].covariance / count;
    for (const int outcome : {0, 1}) {
      if (found[k].df[outcome].minCoeff() == 0) {
        throw InputError(
            "There are too few clusters for the covariates: they leave no variation between "
            "clusters from which to find a standard error. Adjust for fewer cluster-level "
            "covariates.");
      }
      estimates.robust_df[outcome] += found[k].df[outcome] / count;
      for (const auto [arm, place] : found[k].aliased[outcome])
        cautions.note_aliased(arm, outcome, place);
    }
  }
  const bool adjusted =
      !plan.analysis.cost_covariates.empty() || !plan.analysis.effect_covariates.empty();
  estimates.independent = !data.population_varies() && (!plan.common_slopes || !adjusted);
  for (int arm = 0; arm < data.arms(); ++arm) {
    estimates.imputed.push_back(estimates.independent ? data.versions(arm) > 1 : count > 1);
  }
  check_variances(estimates, cautions);
  return estimates;
}

/// Settles `link`, which is the same for every arm.
std::vector<std::vector<ArmFit>> fit_with_link(const Completed& data, const AnalysisPlan& plan,
                                               const RunControl& control, Cautions& cautions,
                                               Link& link) {
  FitOptions options = plan.analysis.fit;
  const bool free = plan.choose_link && options.cost_model != CostModel::normal;
  if (free && !plan.analysis.cost_covariates.empty()) options.link = Link::log;
  auto fits = fit_completed(data, options, control);
  for (int arm = 0; free && arm < data.arms() && options.link == Link::identity; ++arm) {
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

CostAndEffect pool_both(const ArmEstimates& estimates, int arm, std::optional<int> less,
                        double confidence) {
  return {pool(estimates, {{1, 0}, arm, less}, confidence),
          pool(estimates, {{0, 1}, arm, less}, confidence)};
}

/// The mean over participants, against which to judge the model. The model needs no robust errors,
/// so it stands if they cannot be found.
std::optional<ArmEstimates> for_comparison(const Completed& data, AnalysisPlan plan,
                                           const RunControl& control, Cautions unheard) {
  plan.common_slopes = true;
  try {
    return averages(data, plan, control, unheard);
  } catch (const InputError&) {
    return std::nullopt;
  } catch (const ConvergenceError&) {
    return std::nullopt;
  }
}

ArmEstimates model_means(const Imputations& imputations, const Completed& data,
                         const AnalysisPlan& plan, const RunControl& control, Cautions& cautions,
                         Link& link) {
  auto fits = fit_with_link(data, plan, control, cautions, link);
  const std::optional<ArmEstimates> plain = for_comparison(data, plan, control, cautions);
  const auto standardised = [&](int arm) {
    return plain ? plain->means.col(2 * arm).mean() : kMissing;
  };
  const auto runs_away = [&](const std::vector<std::vector<ArmFit>>& found) {
    bool is_absurd = false;
    for (int arm = 0; arm < data.arms(); ++arm)
      is_absurd |= cautions.is_absurd(found[arm], standardised(arm));
    return is_absurd;
  };
  if (link == Link::log && runs_away(fits)) {
    const Completed tamed(imputations, plan.analysis, {.tame = true});
    auto again = fit_with_link(tamed, plan, control, cautions, link);
    if (!runs_away(again)) fits = std::move(again);
    for (std::size_t j = 0; j < plan.analysis.cost_covariates.size(); ++j) {
      if (tamed.scale_of(j)) cautions.note_tamed(plan.analysis.cost_covariates[j]);
    }
  }
  ArmEstimates estimates = side_by_side(data, fits, plan.small_sample);
  std::optional<int> fewest;
  for (int arm = 0; arm < data.arms(); ++arm) {
    cautions.check_fits(arm, fits[arm], standardised(arm));
    if (estimates.imputed[arm] && (!fewest || fits[arm][0].clusters < fits[*fewest][0].clusters))
      fewest = arm;
  }
  if (fewest && plan.small_sample) cautions.check_clusters(*fewest, fits[*fewest][0].clusters);
  if (plain) {
    cautions.check_gap(pool_both(estimates, plan.treatment, plan.control, plan.confidence),
                       pool_both(*plain, plan.treatment, plan.control, plan.confidence));
  }
  return estimates;
}

}  // namespace
}  // namespace detail

AnalysisResult analyse(const std::vector<ImputationData>& arms, const AnalysisPlan& plan,
                       const RunControl& control) {
  detail::check_plan(plan, arms);
  const Imputations imputations = impute(arms, plan.imputation, control);
  const detail::Completed data(imputations, plan.analysis);
  detail::Cautions cautions(arms, plan.analysis);
  for (int arm = 0; arm < data.arms(); ++arm)
    cautions.check_imputation(arm, imputations.diagnostics(arm));

  AnalysisResult result;
  const bool by_model = plan.estimand == Estimand::model;
  const detail::ArmEstimates estimates =
      by_model ? detail::model_means(imputations, data, plan, control, cautions, result.link)
               : detail::averages(data, plan, control, cautions);
  cautions.check_overlap(plan.common_slopes && !by_model);
  result.warnings = cautions.warnings();
  for (int arm = 0; arm < data.arms(); ++arm) {
    result.arms.push_back(detail::pool_both(estimates, arm, std::nullopt, plan.confidence));
  }
  result.increments = detail::pool_both(estimates, plan.treatment, plan.control, plan.confidence);
  for (const double threshold : plan.thresholds) {
    result.net_benefit.push_back(
        detail::pool(estimates, {{-1, threshold}, plan.treatment, plan.control}, plan.confidence));
  }
  return result;
}

}  // namespace crtcea
