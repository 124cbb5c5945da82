// Each person's weights when the horizon falls between two visits, against values worked by hand.
#include <vector>

#include "harness.hpp"
#include "inference/completed.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

/// Visits at 0, 1 and 2 years. The first person lives, the next two die at 1.25 and 1.75, the
/// fourth has their last visit at 3, and the last two have both later visits at once, at 1.25 and
/// at 1.75.
struct CutArm {
  [[nodiscard]] Eigen::ArrayXd totals(int outcome, double rate, double horizon = 1.5) const {
    const ImputationData data{
        .name = "arm",
        .cluster = cluster,
        .variables = {{.name = "c2", .values = cost, .role = Role::cost, .period = Period{1, 2}},
                      {.name = "u0", .values = u0, .role = Role::effect, .period = Period{0, 0}},
                      {.name = "u1", .values = u1, .role = Role::effect, .period = Period{1, 1}},
                      {.name = "u2", .values = u2, .role = Role::effect, .period = Period{2, 2}}},
        .death = death,
        .own_times = {{1, first}, {2, second}}};
    const double factor = 1 / (1 + rate);
    Analysis analysis;
    analysis.cost = {{0, 0.5 * factor}};
    analysis.effect = {{1, 0.5}, {2, 0.5 + 0.375 * factor}, {3, 0.125 * factor}};
    analysis.cost_discount = analysis.effect_discount = rate;
    const detail::Completed completed(impute({data}, {.imputations = 2}), analysis,
                                      {.horizon = horizon});
    return completed.total(completed.arm(0, 0), 0, outcome);
  }

  std::vector<std::int32_t> cluster{0, 0, 0, 1, 1, 1};
  std::vector<double> death{kNaN, 1.25, 1.75, kNaN, kNaN, kNaN};
  std::vector<double> first{1, 1, 1, 1, 1.25, 1.75};
  std::vector<double> second{2, 2, 2, 3, 1.25, 1.75};
  std::vector<double> cost = std::vector(6, 120.0);
  std::vector<double> u0 = std::vector(6, 1.0);
  std::vector<double> u1 = std::vector(6, 0.6);
  std::vector<double> u2{0.2, 0, 0, 0.2, 0.2, 0.2};
};

TEST(a_cost_counts_by_the_share_of_its_lived_period_before_the_horizon) {
  const std::vector<double> expected{60, 120, 80, 30, 120, 0};
  for (const double rate : {0.0, 0.25}) {
    const Eigen::ArrayXd found = CutArm().totals(0, rate);
    for (int row = 0; row < 6; ++row) check_near(found[row], expected[row] / (1 + rate), 1e-12);
  }
}

TEST(utility_keeps_its_line_and_stops_at_the_horizon) {
  // Each area is its length times the mean of the utilities at its ends.
  const double at_1 = 1 - 0.4 / 1.75;
  const double at_horizon = 1 - 0.4 * 1.5 / 1.75;
  const std::vector<double> first_year{0.8, 0.8, 0.8, 0.8, (1 + 0.68) / 2, (1 + at_1) / 2};
  const std::vector<double> second_year{0.5 * (0.6 + 0.4) / 2,   0.25 * 0.6 / 2,
                                        0.5 * (0.6 + 0.2) / 2,   0.5 * (0.6 + 0.5) / 2,
                                        0.25 * (0.68 + 0.6) / 2, 0.5 * (at_1 + at_horizon) / 2};
  for (const double rate : {0.0, 0.25}) {
    const Eigen::ArrayXd found = CutArm().totals(1, rate);
    for (int row = 0; row < 6; ++row)
      check_near(found[row], first_year[row] + second_year[row] / (1 + rate), 1e-12);
  }
}

TEST(a_period_after_the_horizon_counts_for_nothing) {
  check((CutArm().totals(0, 0.25, 1) == 0).all());
  check(CutArm().totals(1, 0.25, 1).isFinite().all());
  for (const double horizon : {0.0, kNaN})
    check_throws<InputError>([&] { return CutArm().totals(0, 0, horizon); }, "horizon");
}

}  // namespace
}  // namespace crtcea::test
