// A host's trial with forms, deaths and censoring, through the public headers alone.
#include <algorithm>
#include <cmath>

#include "crtcea/crtcea.hpp"
#include "harness.hpp"
#include "numeric/random.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

constexpr int kFollowed = 120;

/// A year with one later visit, at which two items are asked. Every tenth person dies, and every
/// seventh of the others is last seen at three months, with their first item recorded until then.
struct FollowedArm {
  explicit FollowedArm(std::uint64_t seed) {
    detail::Random random({seed});
    for (int row = 0; row < kFollowed; ++row) {
      const bool dies = row % 10 == 0;
      const bool leaves = !dies && row % 7 == 0;
      cluster.push_back(row % 8);
      death.push_back(dies ? random.uniform() : kNaN);
      last_seen.push_back(leaves ? 0.25 : kNaN);
      before.push_back(random.uniform());
      after.push_back(dies || leaves ? kNaN : random.uniform());
      visits.push_back(row % 20 == 0 ? kNaN : random.below(9));
      nights.push_back(row % 20 == 0 || leaves || row % 11 == 1 ? kNaN : random.below(3));
    }
  }

  [[nodiscard]] ImputationData data() const {
    return {.name = "arm",
            .cluster = cluster,
            .variables =
                {{"visits", visits, Role::cost, 0, 40, 0, 0, Period{0, 1}},
                 {"nights", nights, Role::cost, 0, 500, 0, 1, Period{0, 1}},
                 {.name = "u0", .values = before, .role = Role::effect, .period = Period{0, 0}},
                 {.name = "u1", .values = after, .role = Role::effect, .period = Period{1, 1}}},
            .death = death,
            .last_seen = last_seen};
  }

  std::vector<std::int32_t> cluster;
  std::vector<double> death;
  std::vector<double> last_seen;
  std::vector<double> before;
  std::vector<double> after;
  std::vector<double> visits;
  std::vector<double> nights;
};

TEST(the_one_call_values_each_imputation_by_its_own_deaths) {
  const FollowedArm first(1);
  const FollowedArm second(2);
  AnalysisPlan plan;
  plan.imputation.imputations = 6;
  plan.analysis.cost = {{0, 40}, {1, 500}};
  plan.analysis.effect = {{2, 0.5}, {3, 0.5}};
  const std::vector arms{first.data(), second.data()};
  const AnalysisResult result = analyse(arms, plan, {.threads = 3});
  const Imputations imputations = impute(arms, plan.imputation, {.threads = 1});

  Average cost;
  Average effect;
  int imputed_deaths = 0;
  for (int k = 0; k < imputations.size(); ++k) {
    const auto values = imputations.completed(0, k);
    const std::vector<double> deaths = imputations.deaths(0, k);
    for (int row = 0; row < kFollowed; ++row) {
      cost.add(40 * values[0][row] + 500 * values[1][row]);
      effect.add(std::min(deaths[row], 1.0) * (values[2][row] + values[3][row]) / 2);
      check(!(values[0][row] < first.visits[row]) && values[1][row] == std::round(values[1][row]));
      check((deaths[row] <= 1) == (values[3][row] == 0) && !(deaths[row] < first.last_seen[row]));
      imputed_deaths += static_cast<int>(deaths[row] <= 1 && std::isnan(first.death[row]));
    }
  }
  check(imputed_deaths > 0);
  check_near(result.arms[0].cost.estimate, cost.mean(), 1e-8);
  check_near(result.arms[0].effect.estimate, effect.mean(), 1e-12);
}

TEST(times_that_cannot_be_right_are_refused) {
  const FollowedArm arm(1);
  const auto is_refused = [&](const auto& change) {
    ImputationData data = arm.data();
    change(data);
    try {
      static_cast<void>(impute({data}, {.imputations = 2, .ranks = true}));
    } catch (const InputError&) {
      return true;
    }
    return false;
  };
  check(!is_refused([](ImputationData&) {}));
  check(is_refused([](ImputationData& x) { x.death = x.death.first(5); }));
  check(is_refused([](ImputationData& x) { x.death = {}; }));
  check(is_refused([](ImputationData& x) { x.variables[0].period.reset(); }));
  check(is_refused([](ImputationData& x) { x.variables[0].period = Period{1, 0.5}; }));
  check(is_refused([](ImputationData& x) { x.variables[0].period = Period{0.5, 1}; }));
}

}  // namespace
}  // namespace crtcea::test
