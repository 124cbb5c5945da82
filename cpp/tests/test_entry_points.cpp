#include <algorithm>

#include "harness.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <class Spoil>
void check_both_refuse(const Spoil& spoil, const std::string& words) {
  SimulatedArm arm;
  spoil(arm);
  check_throws<InputError>([&] { fit_arm(arm.complete()); }, words);
  check_throws<InputError>([&] { impute({arm.incomplete()}); }, words);
}

TEST(wrong_sizes_are_refused) {
  check_both_refuse([](SimulatedArm& arm) { arm.cost.pop_back(); }, "are expected");
  check_both_refuse([](SimulatedArm& arm) { arm.effect.push_back(1); }, "are expected");
  check_both_refuse([](SimulatedArm& arm) { arm = SimulatedArm(0); }, "at least two");
  const SimulatedArm arm;
  ArmData data = arm.complete();
  data.effect_covariates.columns = {Column(arm.age).first(3)};
  check_throws<InputError>([&] { fit_arm(data); }, "are expected");
  data.effect_covariates = {{arm.age}, {arm.age, arm.age}};
  check_throws<InputError>([&] { fit_arm(data); }, "same covariates");
}

TEST(bad_cluster_indices_are_refused) {
  check_both_refuse([](SimulatedArm& arm) { arm.cluster[4] = -1; }, "index 4");
  check_both_refuse([](SimulatedArm& arm) { arm.cluster[4] = 2000000000; }, "index 4");
  check_both_refuse([](SimulatedArm& arm) { std::ranges::fill(arm.cluster, 3); }, "at least two");
}

TEST(values_that_are_not_finite_are_refused) {
  check_both_refuse([](SimulatedArm& arm) { arm.cost[2] = kInfinity; }, "index 2 is infinite");
  check_both_refuse([](SimulatedArm& arm) { arm.effect[2] = -kInfinity; }, "index 2 is infinite");
  check_both_refuse([](SimulatedArm& arm) { arm.cost[2] = 1e300; }, "change units");
  SimulatedArm arm;
  arm.effect[5] = kNaN;
  check_throws<InputError>([&] { fit_arm(arm.complete()); }, "index 5 is missing");
  std::ranges::fill(arm.effect, kNaN);
  check_throws<InputError>([&] { impute({arm.incomplete()}); }, "never observed");
}

TEST(bad_options_are_refused) {
  const SimulatedArm complete;
  check_throws<InputError>([&] { fit_arm(complete.complete(), {.nodes = 3}); }, "nodes");
  check_throws<InputError>([&] { fit_arm(complete.complete(), {CostModel::normal, Link::log}); },
                           "log link");
  check_throws<InputError>([&] { fit_arm(complete.complete(), {}, {.threads = 0}); }, "threads");

  const SimulatedArm arm(9, 0.3);
  check_throws<InputError>([&] { impute({arm.incomplete()}, {.imputations = 1}); }, "imputations");
  check_throws<InputError>([&] { impute({arm.incomplete()}, {.chains = 1}); }, "chains");
  const Imputations imputations = impute({arm.incomplete()}, {.imputations = 2});
  check_throws<InputError>([&] { return imputations.completed(1, 0); }, "no arm 1");
  check_throws<InputError>([&] { return imputations.completed(0, 2); }, "no imputation 2");
  check_throws<InputError>([&] { fit_imputed(imputations, {.cost = {{3}}}); }, "variable 3");
  check_throws<InputError>([&] { fit_imputed(imputations, {.cost = {}}); }, "at least one term");
  check_throws<InputError>([&] { fit_imputed(imputations, {.departures = {{0, -1}}}); },
                           "variable -1");
  check_throws<InputError>([&] { fit_imputed(imputations, {.departures = {{0, 0, kNaN}}}); },
                           "finite");
}

TEST(chains_that_cannot_converge_say_so) {
  const SimulatedArm arm(9, 0.3);
  const Imputations imputations =
      impute({arm.incomplete()}, {.first_window = 8, .last_window = 16});
  check(!imputations.diagnostics(0).converged);
  check(impute({arm.incomplete()}).diagnostics(0).converged);
}

// Every kind of variable under every option, which gives the sanitizers the whole core to watch.
TEST(fitting_inside_the_core_equals_fitting_each_completed_set) {
  SimulatedArm arm(14, 0.25, 0.2);
  std::array<std::vector<double>, 4> extra;  // Cluster-level, ordinal, and two indicators.
  for (std::size_t row = 0; row < arm.cost.size(); ++row) {
    extra[0].push_back(arm.cluster[row] % 5 == 1 ? kNaN : arm.cluster[row] % 3);
    extra[1].push_back(row % 9 == 0 ? kNaN : std::round(arm.age[row] + std::sin(row)));
    extra[2].push_back(row % 11 == 0 ? kNaN : static_cast<double>(row % 3 == 1));
    extra[3].push_back(row % 11 == 0 ? kNaN : static_cast<double>(row % 3 == 2));
  }
  ImputationData data = arm.incomplete();
  for (int j = 0; j < 4; ++j) data.variables.push_back({"extra", extra[j], Role::auxiliary, j / 2});

  for (const bool multilevel : {true, false}) {
    const Imputations imputations = impute(
        {data},
        {.multilevel = multilevel, .matching = !multilevel, .imputations = 2, .last_window = 150});
    for (const FitOptions options :
         {FitOptions{CostModel::normal}, FitOptions{CostModel::gamma},
          FitOptions{CostModel::lognormal}, FitOptions{CostModel::gamma, Link::log},
          FitOptions{CostModel::lognormal, Link::log}}) {
      Analysis analysis{.effect_covariates = {4}, .fit = options};
      if (options.link == Link::log) analysis.cost_covariates = {2, 3};
      const auto alone = [&](int k) {
        const auto x = imputations.completed(0, k);
        ArmData whole{x[0], x[1], arm.cluster, {}, {{x[4]}}};
        for (const int j : analysis.cost_covariates) {
          whole.cost_covariates.columns.emplace_back(x[j]);
        }
        return fit_arm(whole, options);
      };
      const std::vector<ArmFit> inside = fit_imputed(imputations, analysis)[0];
      const ArmFit first = alone(0);
      check(inside[0].mean_cost == first.mean_cost && inside[0].covariance == first.covariance);
      // A later fit has another start.
      const ArmFit second = alone(1);
      const double variance = second.covariance[0][0];
      check_near(inside[1].mean_cost, second.mean_cost, 1e-5 * std::sqrt(variance));
      check_near(inside[1].covariance[0][0], variance, 1e-4 * variance);
    }
  }
}

}  // namespace
}  // namespace crtcea::test
