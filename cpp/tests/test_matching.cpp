// Ranks, groups and donors, each against a plain calculation.
#include <algorithm>
#include <numbers>
#include <numeric>

#include "harness.hpp"
#include "imputation/donor_groups.hpp"
#include "imputation/matching.hpp"
#include "numeric/mixing.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using detail::Random;
using Eigen::ArrayXd;
using Eigen::MatrixXd;

TEST(scores_are_the_means_of_slices_of_the_normal) {
  const ArrayXd values{{0, 7, kNaN, 0, 1e9}};
  const detail::Ranks ranks(values);
  const ArrayXd scores = ranks.scores_of(values);
  const double at_zero = 1 / std::sqrt(2 * std::numbers::pi);
  const double at_quartile = at_zero * std::exp(-0.6744897501960817 * 0.6744897501960817 / 2);
  check_near(scores[0], -2 * at_zero, 1e-12);
  check_near(scores[1], 4 * (at_zero - at_quartile), 1e-12);
  check_near(scores[4], 4 * at_quartile, 1e-12);
  check(std::isnan(scores[2]) && scores[3] == scores[0]);
  check(ranks.places_of(ArrayXd{{-9, 0.67, 0.68}}) == std::vector{0, 1, 2});
  check(ranks.value(0) == 0 && ranks.value(1) == 7 && ranks.value(2) == 1e9);
}

TEST(donors_are_the_nearest_that_a_full_search_finds) {
  Random random({1});
  for (const int dimensions : {1, 2}) {
    MatrixXd predicted(240, dimensions);
    for (double& entry : predicted.reshaped()) entry = std::exp(random.normal());
    std::vector<int> pool(200);
    std::iota(pool.begin(), pool.end(), 0);
    detail::Matcher matcher(predicted, pool);
    for (int row = 200; row < 240; ++row) {
      std::ranges::sort(pool, {},
                        [&](int j) { return (predicted.row(j) - predicted.row(row)).norm(); });
      std::vector<int> expected(pool.begin(), pool.begin() + 3);
      std::vector<int> found(60);
      for (int& donor : found) donor = matcher.donor_for(row, 3, random);
      std::ranges::sort(expected);
      std::ranges::sort(found);
      found.erase(std::ranges::unique(found).begin(), found.end());
      check(found == expected);
    }
  }
}

TEST(a_weighted_sample_takes_each_row_by_its_weight) {
  Random random({2});
  std::vector<int> rows(600);
  std::iota(rows.begin(), rows.end(), 1000);
  ArrayXd weights(600);
  for (int j = 0; j < 600; ++j) weights[j] = j % 2 == 0 ? 1 : 3;
  Average heavy;
  for (int repeat = 0; repeat < 300; ++repeat) {
    const std::vector<int> sample = detail::weighted_sample(rows, weights, random);
    check(sample.size() == rows.size() && sample.front() >= 1000 && sample.back() < 1600);
    heavy.add(
        static_cast<double>(std::ranges::count_if(sample, [](int row) { return row % 2 == 1; })) /
        600);
  }
  check_near(heavy.mean(), 0.75, 4 * heavy.se());
}

TEST(donors_are_weighted_by_the_odds_of_being_a_recipient) {
  // The odds are 1 to 9 where the feature is -1, and 1 to 1 where it is 1.
  MatrixXd features = MatrixXd::Ones(20000, 2);
  detail::DonorGroup group;
  for (int row = 0; row < 20000; ++row) {
    features(row, 1) = row < 10000 ? -1 : 1;
    (row % (row < 10000 ? 10 : 2) == 0 ? group.recipients : group.donors).push_back(row);
  }
  const ArrayXd weights = detail::donor_weights(group, features);
  check_near(weights[weights.size() - 1] / weights[0], 9, 0.02);
}

TEST(variables_that_are_nearly_always_missing_together_form_a_group) {
  const auto lacking = [](int from, int to) {
    detail::ArmVariable variable{.role = Role::cost, .values = ArrayXd::Zero(100)};
    for (int row = from; row < to; ++row) {
      variable.values[row] = kNaN;
      variable.missing.push_back(row);
    }
    return variable;
  };
  const auto groups = detail::donor_groups({lacking(0, 20), lacking(0, 21), lacking(0, 40)});
  check(groups.size() == 3);
  check(groups[0].variables == std::vector{1} && groups[0].recipients == std::vector{20});
  check(groups[1].variables == std::vector{0, 1} && groups[1].recipients.size() == 20 &&
        groups[1].donors.size() == 79);
  check(groups[2].variables == std::vector{2} && groups[2].donors.size() == 60);
}

TEST(chains_that_stand_still_apart_or_hold_no_number_have_not_mixed) {
  MatrixXd draws = MatrixXd::Zero(40, 4);
  check(detail::measure_mixing(draws).rhat == 1);
  draws.col(2).setOnes();
  check(detail::measure_mixing(draws).rhat > 2);
  draws(3, 1) = kNaN;
  check(detail::measure_mixing(draws).rhat > 2);
}

}  // namespace
}  // namespace crtcea::test
