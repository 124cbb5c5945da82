#include "inference/averages.hpp"

#include "inference/site_means.hpp"
#include "inference/standardised.hpp"

namespace crtcea::detail {
namespace {

const char* among_subgroups(const Completed& data) {
  return data.subgroups().empty() ? "" : " in a subgroup";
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

}  // namespace

ArmEstimates cell_averages(const Completed& data, const AnalysisPlan& plan,
                           const RunControl& control, Cautions& cautions,
                           const std::vector<VectorXd>& contrasts, MatrixXd& contrast_df,
                           ModelFits* beside) {
  StandardisedOptions options{plan.estimand == Estimand::cluster, plan.common_slopes,
                              plan.small_sample};
  options.contrasts = contrasts;
  for (int arm = 0; options.by_cluster && arm < data.arms(); ++arm) {
    const Grouping& grouping = data.grouping(arm);
    for (const int cluster : grouping.of_row)
      options.population_weights.push_back(1 / grouping.sizes[cluster]);
  }
  const std::vector<StandardisedMeans> found = standardised_means(data, options, control, beside);
  const auto count = static_cast<double>(found.size());
  const Index size = found.front().means.size();
  ArmEstimates estimates{MatrixXd(found.size(), size), MatrixXd::Zero(size, size)};
  const double no_df = plan.small_sample ? 0 : kLargeSample;
  estimates.robust_df.fill(MatrixXd::Constant(size / 2, size / 2, no_df));
  contrast_df.setConstant(2, std::ssize(contrasts), no_df);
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
      for (Index c = 0; c < contrast_df.cols(); ++c)
        contrast_df(outcome, c) += found[k].contrast_df[outcome][c] / count;
      for (const auto [arm, place] : found[k].aliased[outcome])
        cautions.note_aliased(data.analysis(), arm, outcome, place, among_subgroups(data));
    }
  }
  const bool adjusted =
      !plan.analysis.cost_covariates.empty() || !plan.analysis.effect_covariates.empty();
  estimates.independent =
      !data.population_varies() && (!plan.common_slopes || !adjusted) && data.subgroups().empty();
  for (int cell = 0; cell < size / 2; ++cell) {
    estimates.imputed.push_back(estimates.independent ? data.versions(cell) > 1 : count > 1);
  }
  drop_rounding_error(estimates);
  return estimates;
}

ArmEstimates averages(const Completed& data, const AnalysisPlan& plan, const RunControl& control,
                      Cautions& cautions, ModelFits* beside) {
  MatrixXd unused;
  ArmEstimates estimates = cell_averages(data, plan, control, cautions, {}, unused, beside);
  check_variances(estimates, cautions);
  return estimates;
}

SharedMeans shared_averages(const Completed& data, const SharedLayout& layout,
                            const SharedOptions& options, const RunControl& control,
                            Cautions& cautions) {
  SharedMeans found = shared_means(data, layout, options, control);
  const bool has_sites = !layout.site.empty();
  const std::string within = has_sites ? "sites" : "periods";
  if (found.incomparable) {
    throw InputError("The " + within + " leave no way to compare the people" +
                     cautions.where(*found.incomparable) + among_subgroups(data) +
                     " with the others, so treatment cannot be told from " +
                     (has_sites ? "site" : "time") + ". Some " + within + " must hold both.");
  }
  if (found.too_few) {
    throw InputError(std::string(has_sites ? "Too few sites hold both arms"
                                           : "Too few clusters differ in when they were treated") +
                     among_subgroups(data) + " for a standard error to be found. " +
                     (options.random_sites ? "Take the sites to be fixed" : "Give more of them") +
                     ", or adjust for fewer covariates.");
  }
  for (const auto [outcome, place] : found.aliased)
    cautions.note_aliased(data.analysis(), -1, outcome, place, among_subgroups(data), within);
  return found;
}

ArmEstimates checked_shared(const Completed& data, const SharedLayout& layout,
                            SharedOptions options, const AnalysisPlan& plan,
                            const RunControl& control, Cautions& cautions, ExtendedResult& result) {
  options.between_against = plan.control;
  options.confidence = plan.confidence;
  const SharedMeans found = shared_averages(data, layout, options, control, cautions);
  check_variances(found.estimates, cautions);
  if (!layout.site.empty() && !options.random_sites)
    cautions.check_sites(SiteMeans(data, layout, control).varying(plan.control));
  for (const BetweenClusters& each : found.between) {
    cautions.check_between(each.cell, each.is_apart);
    if (each.cell == plan.treatment) result.between_clusters = each.increments;
  }
  return found.estimates;
}

}  // namespace crtcea::detail
