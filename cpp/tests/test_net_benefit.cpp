#include <numbers>

#include "harness.hpp"
#include "numeric/student.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

TEST(student_t_has_its_closed_forms) {
  for (const double t : {-40.0, -1.5, -0.2, 0.0, 0.9, 3.0}) {
    check_near(detail::student_probability(t, 1), 0.5 + std::atan(t) / std::numbers::pi, 1e-14);
    check_near(detail::student_probability(t, 2), 0.5 + t / std::sqrt(2 + t * t) / 2, 1e-14);
    check_near(detail::student_probability(t, std::numeric_limits<double>::infinity()),
               std::erfc(-t / std::numbers::sqrt2) / 2, 1e-14);
  }
  check_near(detail::student_reach(0.95, 1), std::tan(0.475 * std::numbers::pi), 1e-11);
}

TEST(the_f_distribution_has_its_closed_forms) {
  for (const double f : {0.0, 0.3, 1.0, 9.0}) {
    check_near(detail::f_tail(f, 1, 7.5), 2 * detail::student_probability(-std::sqrt(f), 7.5),
               1e-14);
    // With 2 in the denominator, P(F < f) is a power.
    for (const int count : {2, 3, 8, 4001})
      check_near(detail::f_tail(f, count, 2), 1 - std::pow(f / (f + 2.0 / count), count / 2.0),
                 1e-11);
  }
  check_near(detail::f_tail(1, 3001, 3001), 0.5, 1e-10);
}

// Two clusters an arm, of equal size, make it a t test on the four cluster means.
TEST(a_whole_analysis_can_be_worked_by_hand) {
  const std::vector<std::int32_t> cluster{0, 0, 1, 1};
  const std::vector<double> cost{5, 15, 10, 30};
  const std::vector<double> dearer{105, 115, 110, 130};
  const std::vector<double> effect{1, 2, 3, 4};
  const AnalysisResult result =
      analyse({{"usual", cluster, {{"cost", cost, Role::cost}, {"qaly", effect, Role::effect}}},
               {"new", cluster, {{"cost", dearer, Role::cost}, {"qaly", effect, Role::effect}}}},
              {.thresholds = {10}});
  check_near(result.arms[1].cost.estimate, 115, 1e-10);
  check_near(result.increments.cost.se, std::sqrt(50), 1e-10);
  const auto& [arms, increments, net_benefit, link, warnings] = result;  // As a host may.
  const PooledEstimate& benefit = net_benefit.at(0);
  check_near(benefit.estimate, -100, 1e-10);
  check_near(benefit.df, 2, 1e-10);
  check_near(benefit.upper, -100 + 4.302652729749462 * std::sqrt(50), 1e-9);
  check(benefit.fmi == 0 && result.warnings.empty());
}

TEST(a_whole_analysis_is_the_same_on_any_number_of_threads) {
  const SimulatedArm control(14, 0.25, 0.2);
  const SimulatedArm treatment(6, 0.25);
  for (const Estimand estimand : {Estimand::participant, Estimand::cluster, Estimand::model}) {
    const AnalysisPlan plan{
        estimand, {.imputations = 4, .ranks = true}, {.effect_covariates = {2}}};
    const AnalysisResult one = analyse({control.incomplete(), treatment.incomplete()}, plan);
    const AnalysisResult three =
        analyse({control.incomplete(), treatment.incomplete()}, plan, {.threads = 3});
    check(one.net_benefit[1].lower == three.net_benefit[1].lower && one.warnings == three.warnings);
    check(one.increments.cost.fmi > 0);
  }
}

TEST(a_bad_plan_is_refused) {
  const SimulatedArm arm;
  const auto refused = [&](const AnalysisPlan& plan, const std::string& words) {
    check_throws<InputError>([&] { analyse({arm.incomplete(), arm.incomplete()}, plan); }, words);
  };
  refused({.treatment = 2}, "two of the 2 arms");
  refused({.control = 1}, "two of the 2 arms");
  refused({.confidence = kNaN}, "confidence");
  refused({.thresholds = {-1}}, "threshold");
  refused({.analysis = {.cost_covariates = {7}}}, "variable 7");
  check_throws<InputError>([] { analyse({}); }, "two of the 0 arms");
}

}  // namespace
}  // namespace crtcea::test
