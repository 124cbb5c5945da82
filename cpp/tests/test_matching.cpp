// Ranks, groups and donors, each against a plain calculation.
#include <algorithm>
#include <numbers>
#include <numeric>

#include "harness.hpp"
#include "imputation/calibration.hpp"
#include "imputation/donor_groups.hpp"
#include "imputation/matching.hpp"
#include "imputation/turns.hpp"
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

TEST(each_score_is_placed_in_the_slice_that_has_its_share) {
  Random random({3});
  ArrayXd values(900);  // Heavy ties, beside single values.
  for (double& value : values) value = std::max(0.0, std::round(300 * random.normal()));
  const detail::Ranks ranks(values);
  std::ranges::sort(values);
  ArrayXd scores(2000);
  for (double& score : scores) score = 2 * random.normal();
  const std::vector<int> places = ranks.places_of(scores, 0.3);
  for (int j = 0; j < scores.size(); ++j) {
    const double share = std::erfc(-(scores[j] + 0.3) / std::numbers::sqrt2) / 2;
    check(ranks.value(places[j]) == values[std::min(static_cast<int>(900 * share), 899)]);
  }
}

TEST(a_tie_is_broken_over_its_whole_slice) {
  const ArrayXd values = ArrayXd::LinSpaced(1000, -499, 500).max(0.0);
  detail::Ranks ranks(values);
  ranks.untie();
  Random random({1});
  Average mean;
  for (int repeat = 0; repeat < 4000; ++repeat) {
    const double score = ranks.untied_score(0, random);
    check(score < 0);
    mean.add(score);
  }
  check_near(mean.mean(), -std::sqrt(2 / std::numbers::pi), 4 * mean.se());
  check(ranks.untied_score(7, random) == ranks.score(7));
}

TEST(predictions_that_differ_by_rounding_error_are_tied) {
  Random random({1});
  ArrayXd predicted = ArrayXd::Constant(101, 0.3);
  for (int row = 0; row < 100; row += 2) predicted[row] = std::nextafter(0.3, 1.0);
  std::vector<int> pool(100);
  std::iota(pool.begin(), pool.end(), 0);
  const detail::Matcher matcher(predicted, pool);
  Average odd;
  for (int repeat = 0; repeat < 2000; ++repeat) odd.add(matcher.donor_for(100, 5, random) % 2);
  check_near(odd.mean(), 0.5, 0.05);
}

TEST(donors_are_the_nearest_that_a_full_search_finds) {
  Random random({1});
  ArrayXd predicted(240);
  for (double& entry : predicted) entry = std::exp(random.normal());
  std::vector<int> pool(200);
  std::iota(pool.begin(), pool.end(), 0);
  const detail::Matcher matcher(predicted, pool);
  for (int row = 200; row < 240; ++row) {
    const double offset = row % 2 == 0 ? 0 : random.normal();
    std::ranges::sort(pool, {},
                      [&](int j) { return std::abs(predicted[j] - predicted[row] - offset); });
    std::vector<int> expected(pool.begin(), pool.begin() + 3);
    std::vector<int> found(60);
    for (int& donor : found) donor = matcher.donor_near(predicted[row] + offset, 3, random);
    std::ranges::sort(expected);
    std::ranges::sort(found);
    found.erase(std::ranges::unique(found).begin(), found.end());
    check(found == expected);
  }
}

TEST(calibrated_values_meet_their_target_on_average) {
  Random random({3});
  ArrayXd values(60);
  for (double& value : values)
    value = std::max(0.0, std::round(100 * std::exp(2 * random.normal())) - 50);
  const detail::Ranks ranks(values);
  for (const double target : {500.0, 9000.0}) {
    Average sums;
    for (int repeat = 0; repeat < 3000; ++repeat) {
      ArrayXd scores(12);
      for (double& score : scores) score = random.normal();
      double sum = 0;
      for (const int place : detail::calibrated_places(ranks, scores, target, random))
        sum += ranks.value(place);
      sums.add(sum);
    }
    check_near(sums.mean(), target, 4 * sums.se());
    check(sums.se() < 0.01 * target);
  }
  const ArrayXd middle = ArrayXd::Zero(2);
  check(detail::calibrated_places(ranks, middle, 1e12, random) == std::vector(2, ranks.size() - 1));
  check(detail::calibrated_places(ranks, middle, 0, random, 0) == std::vector{1, 1});
}

TEST(a_ridge_regression_solves_its_equations_and_knows_its_leverages) {
  Random random({4});
  MatrixXd x = MatrixXd::Ones(50, 3);
  for (double& entry : x.rightCols(2).reshaped()) entry = random.normal();
  const ArrayXd y = (0.5 * x.col(1).array()).exp() * detail::exponentials(50, random);
  detail::Ridge ridge{&x, detail::exponentials(50, random), Eigen::VectorXd{{0, 2, 5}}};
  const auto score = [&](const ArrayXd& fitted, const Eigen::VectorXd& slopes) {
    const Eigen::VectorXd residuals = ridge.weights * (y - fitted);
    return (x.transpose().lazyProduct(residuals) - ridge.penalties.cwiseProduct(slopes)).norm();
  };
  const Eigen::VectorXd line = ridge.line(ridge.weights * y);
  const Eigen::VectorXd logs = ridge.log_link(ridge.weights * y);
  check_near(score(detail::predictions(x, line), line), 0, 1e-10);
  check_near(score(detail::exp_predictions(x, logs), logs), 0, 0.1);

  const double leverage = detail::RidgeInformation(ridge, ridge.weights).leverages({7})[0];
  ridge.weights[7] = 0;
  const double left_out = y[7] - detail::predictions(x, ridge.line(ridge.weights * y))[7];
  check_near((y[7] - detail::predictions(x, line)[7]) / (1 - leverage), left_out, 1e-10);
}

TEST(a_weighted_sample_takes_each_row_by_its_weight) {
  Random random({2});
  std::vector<int> rows(600);
  std::iota(rows.begin(), rows.end(), 1000);
  ArrayXd weights(1600);
  for (int j = 0; j < 1600; ++j) weights[j] = j % 2 == 0 ? 1 : 3;
  Average heavy;
  for (int repeat = 0; repeat < 300; ++repeat) {
    const std::vector<int> sample =
        detail::weighted_sample(rows, weights * detail::bootstrap_weights(1600, random), random);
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
  detail::Turn turn;
  for (int row = 0; row < 20000; ++row) {
    features(row, 1) = row < 10000 ? -1 : 1;
    (row % (row < 10000 ? 10 : 2) == 0 ? turn.recipients : turn.donors).push_back(row);
  }
  const ArrayXd weights = detail::donor_weights(turn, features);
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
