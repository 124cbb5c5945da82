// A host written against the headers of release 0.3.1 compiles, and means the same, with every
// later one. New types, enumerators, overloads, last fields and defaulted parameters all pass.
// Add to this file for a new release, and change nothing that is in it.
//
// Each header is included just before its own checks, and after those that it builds on, so a name
// cannot move to a header that a host may not have included.
#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "harness.hpp"
#include "released_shapes.hpp"

namespace crtcea::test::released {

using std::same_as;
using Doubles = std::vector<double>;
using Ints = std::vector<int>;

/// An argument that a call may not change.
template <class Type>
const Type& given();

}  // namespace crtcea::test::released

#include "crtcea/version.hpp"

namespace crtcea::test::released {

#if CRTCEA_VERSION_MAJOR * 1000000 + CRTCEA_VERSION_MINOR * 1000 + CRTCEA_VERSION_PATCH < 3001 || \
    !defined(CRTCEA_VERSION_MAJOR) || !defined(CRTCEA_VERSION_MINOR) ||                           \
    !defined(CRTCEA_VERSION_PATCH)
#error "The version's macros must be numbers that #if can test."
#endif
static_assert(same_as<decltype(version()), std::string>);

}  // namespace crtcea::test::released

#include "crtcea/errors.hpp"

namespace crtcea::test::released {

static_assert(std::derived_from<InputError, std::invalid_argument>);
static_assert(std::derived_from<ConvergenceError, std::runtime_error>);
static_assert(std::derived_from<Cancelled, std::runtime_error>);
static_assert(std::constructible_from<InputError, std::string>);
static_assert(std::constructible_from<ConvergenceError, std::string>);
static_assert(std::default_initializable<Cancelled>);

}  // namespace crtcea::test::released

#include "crtcea/run.hpp"

namespace crtcea::test::released {

// offsetof cannot take a std::function, but these types differ, so they alone fix the order.
using Progress = std::function<void(std::string_view, double)>;
static_assert(BeginsWithTypes<RunControl, int, Progress, std::function<bool()>>);
static_assert(same_as<decltype(RunControl::threads), int>);
static_assert(same_as<decltype(RunControl::progress), Progress>);
static_assert(same_as<decltype(RunControl::cancelled), std::function<bool()>>);
static_assert(same_as<decltype(instruction_set()), std::string_view>);

}  // namespace crtcea::test::released

#include "crtcea/model.hpp"

namespace crtcea::test::released {

static_assert(same_as<Column, std::span<const double>>);
static_assert(same_as<Clusters, std::span<const std::int32_t>>);
static_assert(count_from_zero(CostModel::normal, CostModel::lognormal, CostModel::gamma));
static_assert(count_from_zero(Link::identity, Link::log));

namespace covariates_fields {
using Struct = Covariates;
static_assert(begins_with<Struct, FIELD(columns, std::vector<Column>),
                          FIELD(population, std::vector<Column>)>());
}  // namespace covariates_fields

namespace arm_data_fields {
using Struct = ArmData;
static_assert(
    begins_with<Struct, FIELD(cost, Column), FIELD(effect, Column), FIELD(cluster, Clusters),
                FIELD(cost_covariates, Covariates), FIELD(effect_covariates, Covariates)>());
}  // namespace arm_data_fields

namespace fit_options_fields {
using Struct = FitOptions;
static_assert(
    begins_with<Struct, FIELD(cost_model, CostModel), FIELD(link, Link), FIELD(nodes, int)>());
static_assert(Struct{}.cost_model == CostModel::gamma && Struct{}.link == Link::identity);
static_assert(Struct{}.nodes == 0);
}  // namespace fit_options_fields

namespace parameters_fields {
using Struct = Parameters;
static_assert(
    begins_with<Struct, FIELD(beta, double), FIELD(dispersion, double), FIELD(gamma, double),
                FIELD(alpha, double), FIELD(sigma_q, double), FIELD(sigma_u, double),
                FIELD(sigma_w, double), FIELD(rho, double), FIELD(cost_slopes, Doubles),
                FIELD(effect_slopes, Doubles), FIELD(zeta, double), FIELD(sigma_v, double),
                FIELD(zero_slopes, Doubles)>());
}  // namespace parameters_fields

namespace sample_mean_fields {
using Struct = SampleMean;
static_assert(
    begins_with<Struct, FIELD(by_person, double), FIELD(by_cluster, double), FIELD(se, double)>());
static_assert(Struct{}.by_person == 0 && Struct{}.by_cluster == 0 && Struct{}.se == 0);
}  // namespace sample_mean_fields

namespace arm_fit_fields {
using Struct = ArmFit;
static_assert(
    begins_with<Struct, FIELD(mean_cost, double), FIELD(mean_effect, double),
                FIELD(covariance, std::array<std::array<double, 2>, 2>),
                FIELD(log_likelihood, double), FIELD(parameter_count, int),
                FIELD(parameters, Parameters), FIELD(people, int), FIELD(clusters, int),
                FIELD(zeros, int), FIELD(cluster_covariates, int),
                FIELD(aliased_cost_covariates, Ints), FIELD(aliased_effect_covariates, Ints),
                FIELD(boundary, bool), FIELD(negative_mean_probability, double),
                FIELD(sample_cost, SampleMean), FIELD(evaluations, int)>());
}  // namespace arm_fit_fields

static_assert(same_as<decltype(fit_arm(given<ArmData>())), ArmFit>);
static_assert(same_as<decltype(fit_arm(given<ArmData>(), given<FitOptions>())), ArmFit>);
static_assert(
    same_as<decltype(fit_arm(given<ArmData>(), given<FitOptions>(), given<RunControl>())), ArmFit>);

}  // namespace crtcea::test::released

#include "crtcea/imputation.hpp"

namespace crtcea::test::released {

static_assert(same_as<decltype(kMaxResponses), const int> && kMaxResponses >= 64);
static_assert(count_from_zero(Role::cost, Role::effect, Role::auxiliary));
static_assert(count_from_zero(CostScale::box_cox, CostScale::log, CostScale::identity));

namespace variable_fields {
using Struct = Variable;
static_assert(
    begins_with<Struct, FIELD(name, std::string), FIELD(values, Column), FIELD(role, Role),
                FIELD(category, int), FIELD(matching_weight, double)>());
}  // namespace variable_fields

namespace imputation_data_fields {
using Struct = ImputationData;
static_assert(begins_with<Struct, FIELD(name, std::string), FIELD(cluster, Clusters),
                          FIELD(variables, std::vector<Variable>)>());
}  // namespace imputation_data_fields

namespace imputation_options_fields {
using Struct = ImputationOptions;
static_assert(begins_with<Struct, FIELD(multilevel, bool), FIELD(cost_scale, CostScale),
                          FIELD(matching, bool), FIELD(imputations, int),
                          FIELD(seed, std::uint64_t), FIELD(chains, int), FIELD(first_window, int),
                          FIELD(last_window, int), FIELD(ranks, bool)>());

constexpr auto has_the_defaults_but_for_ranks = [](const Struct& options) {
  return options.multilevel && options.cost_scale == CostScale::box_cox && !options.matching &&
         options.imputations == 50 && options.seed == 0 && options.chains == 4 &&
         options.first_window == 150 && options.last_window == 9600;
};
static_assert(has_the_defaults_but_for_ranks({}) && !Struct{}.ranks);
}  // namespace imputation_options_fields

namespace trace_fields {
using Struct = Trace;
static_assert(begins_with<Struct, FIELD(name, std::string), FIELD(rhat, double), FIELD(ess, double),
                          FIELD(draws, Doubles)>());
}  // namespace trace_fields

namespace cost_report_fields {
using Struct = CostReport;
static_assert(
    begins_with<Struct, FIELD(variable, int), FIELD(power, double), FIELD(bounded_share, double),
                FIELD(replicated_ratio, double), FIELD(replicated_se, double)>());
static_assert(Struct{}.variable == 0 && Struct{}.power == 1 && Struct{}.bounded_share == 0);
static_assert(Struct{}.replicated_ratio == 1 && Struct{}.replicated_se == 0);
}  // namespace cost_report_fields

namespace diagnostics_fields {
using Struct = Diagnostics;
static_assert(
    begins_with<Struct, FIELD(converged, bool), FIELD(chains, int), FIELD(burn_in, int),
                FIELD(spacing, int), FIELD(thinning, int), FIELD(traces, std::vector<Trace>),
                FIELD(costs, std::vector<CostReport>), FIELD(set_aside, Ints),
                FIELD(uninformed, std::vector<std::array<int, 2>>)>());
}  // namespace diagnostics_fields

// Its constructor and `imputer` deal in crtcea::detail, so they are not public.
static_assert(std::copyable<Imputations>);
static_assert(same_as<decltype(given<Imputations>().size()), int>);
static_assert(same_as<decltype(given<Imputations>().arms()), int>);
static_assert(same_as<decltype(given<Imputations>().diagnostics(0)), const Diagnostics&>);
static_assert(same_as<decltype(given<Imputations>().completed(0, 0)), std::vector<Doubles>>);

using Arms = std::vector<ImputationData>;
static_assert(same_as<decltype(impute(given<Arms>())), Imputations>);
static_assert(same_as<decltype(impute(given<Arms>(), given<ImputationOptions>())), Imputations>);
static_assert(
    same_as<decltype(impute(given<Arms>(), given<ImputationOptions>(), given<RunControl>())),
            Imputations>);

}  // namespace crtcea::test::released

#include "crtcea/analysis.hpp"

namespace crtcea::test::released {

namespace term_fields {
using Struct = Term;
static_assert(begins_with<Struct, FIELD(variable, int), FIELD(weight, double)>());
static_assert(Struct{}.variable == 0 && Struct{}.weight == 1);
}  // namespace term_fields

namespace departure_fields {
using Struct = Departure;
static_assert(begins_with<Struct, FIELD(arm, int), FIELD(variable, int), FIELD(scale, double),
                          FIELD(shift, double)>());
static_assert(Struct{}.arm == 0 && Struct{}.variable == 0);
static_assert(Struct{}.scale == 1 && Struct{}.shift == 0);
}  // namespace departure_fields

namespace analysis_fields {
using Struct = Analysis;
static_assert(begins_with<Struct, FIELD(cost, std::vector<Term>), FIELD(effect, std::vector<Term>),
                          FIELD(cost_covariates, Ints), FIELD(effect_covariates, Ints),
                          FIELD(fit, FitOptions), FIELD(departures, std::vector<Departure>)>());
}  // namespace analysis_fields

using Fits = std::vector<std::vector<ArmFit>>;
static_assert(same_as<decltype(fit_imputed(given<Imputations>())), Fits>);
static_assert(same_as<decltype(fit_imputed(given<Imputations>(), given<Analysis>())), Fits>);
static_assert(
    same_as<decltype(fit_imputed(given<Imputations>(), given<Analysis>(), given<RunControl>())),
            Fits>);

}  // namespace crtcea::test::released

#include "crtcea/net_benefit.hpp"

namespace crtcea::test::released {

static_assert(count_from_zero(Estimand::participant, Estimand::cluster, Estimand::model));

namespace analysis_plan_fields {
using Struct = AnalysisPlan;
static_assert(
    begins_with<Struct, FIELD(estimand, Estimand), FIELD(imputation, ImputationOptions),
                FIELD(analysis, Analysis), FIELD(choose_link, bool), FIELD(common_slopes, bool),
                FIELD(small_sample, bool), FIELD(confidence, double), FIELD(thresholds, Doubles),
                FIELD(control, int), FIELD(treatment, int)>());
}  // namespace analysis_plan_fields

namespace pooled_estimate_fields {
using Struct = PooledEstimate;
static_assert(begins_with<Struct, FIELD(estimate, double), FIELD(se, double), FIELD(df, double),
                          FIELD(lower, double), FIELD(upper, double), FIELD(fmi, double),
                          FIELD(mc_error, double), FIELD(probability, double)>());
static_assert(Struct{}.estimate == 0 && Struct{}.se == 0 && Struct{}.df == 0);
static_assert(Struct{}.lower == 0 && Struct{}.upper == 0 && Struct{}.fmi == 0);
static_assert(Struct{}.mc_error == 0 && Struct{}.probability == 0);
}  // namespace pooled_estimate_fields

namespace cost_and_effect_fields {
using Struct = CostAndEffect;
static_assert(begins_with<Struct, FIELD(cost, PooledEstimate), FIELD(effect, PooledEstimate)>());
}  // namespace cost_and_effect_fields

namespace analysis_result_fields {
using Struct = AnalysisResult;
static_assert(
    begins_with<Struct, FIELD(arms, std::vector<CostAndEffect>), FIELD(increments, CostAndEffect),
                FIELD(net_benefit, std::vector<PooledEstimate>), FIELD(link, Link),
                FIELD(warnings, std::vector<std::string>)>());
}  // namespace analysis_result_fields

static_assert(same_as<decltype(analyse(given<Arms>())), AnalysisResult>);
static_assert(same_as<decltype(analyse(given<Arms>(), given<AnalysisPlan>())), AnalysisResult>);
static_assert(same_as<decltype(analyse(given<Arms>(), given<AnalysisPlan>(), given<RunControl>())),
                      AnalysisResult>);

// Not every standard library can make a string, a vector or a function at compile time.
namespace {

TEST(released_inputs_keep_their_defaults) {
  const RunControl control{};
  check(control.threads == 1 && !control.progress && !control.cancelled);
  const ArmData arm{};
  check(arm.cost_covariates.columns.empty() && arm.cost_covariates.population.empty());
  check(arm.effect_covariates.columns.empty() && arm.effect_covariates.population.empty());
  const Variable variable{};
  check(variable.name.empty() && variable.role == Role::auxiliary);
  check(variable.category == 0 && variable.matching_weight == 1);
  const ImputationData data{};
  check(data.name.empty() && data.variables.empty());
}

TEST(a_released_plan_keeps_its_defaults) {
  const AnalysisPlan plan{};
  check(plan.estimand == Estimand::participant && plan.imputation.ranks);
  check(imputation_options_fields::has_the_defaults_but_for_ranks(plan.imputation));
  check(plan.choose_link && plan.common_slopes && plan.small_sample && plan.confidence == 0.95);
  check(plan.thresholds == Doubles{20000, 30000} && plan.control == 0 && plan.treatment == 1);
  for (const Analysis& each : {Analysis{}, plan.analysis}) {
    check(each.cost.size() == 1 && each.cost[0].variable == 0 && each.cost[0].weight == 1);
    check(each.effect.size() == 1 && each.effect[0].variable == 1 && each.effect[0].weight == 1);
    check(each.cost_covariates.empty() && each.effect_covariates.empty());
    check(each.fit.cost_model == CostModel::gamma && each.fit.link == Link::identity);
    check(each.fit.nodes == 0 && each.departures.empty());
  }
}

TEST(released_results_keep_their_defaults) {
  const Parameters p{};
  const ArmFit fit{};
  const Trace trace{};
  for (const double each :
       {p.beta, p.dispersion, p.gamma, p.alpha, p.sigma_q, p.sigma_u, p.sigma_w, p.rho, p.zeta,
        p.sigma_v, fit.mean_cost, fit.mean_effect, fit.log_likelihood,
        fit.negative_mean_probability, trace.rhat, trace.ess})
    check(each == 0);
  for (const int each : {fit.parameter_count, fit.people, fit.clusters, fit.zeros,
                         fit.cluster_covariates, fit.evaluations})
    check(each == 0);
  check(fit.covariance == decltype(fit.covariance){} && !fit.boundary);
  const Diagnostics diagnostics{};
  check(diagnostics.converged && diagnostics.chains == 0 && diagnostics.burn_in == 0);
  check(diagnostics.spacing == 0 && diagnostics.thinning == 1);
  check(AnalysisResult{}.link == Link::identity);
}

}  // namespace
}  // namespace crtcea::test::released
