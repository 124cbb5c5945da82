// An over-relaxed draw must keep its distribution, and must be worth the trouble.
#include <numbers>

#include "harness.hpp"
#include "imputation/chain.hpp"
#include "imputation/over_relaxation.hpp"
#include "numeric/mixing.hpp"
#include "prior_covariance.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using namespace detail;

constexpr int kDraws = 200000;

TEST(an_over_relaxed_chi_squared_keeps_its_distribution) {
  Random random({21});
  Average value;
  Average below_median;
  Average product;
  for (int i = 0; i < kDraws; ++i) {
    const double current = -2 * std::log(random.uniform());  // On 2 df, with mean 2 and SD 2.
    const double next = next_chi_squared(current, 2, random);
    value.add(next);
    below_median.add(next < 2 * std::numbers::ln2 ? 1 : 0);
    product.add((current - 2) * (next - 2) / 4);
  }
  check_near(value.mean(), 2, 4 * value.se());
  check_near(value.variance(), 4, 0.1);  // Four standard errors.
  check_near(below_median.mean(), 0.5, 4 * below_median.se());
  check(product.mean() < -0.25 && product.mean() > -kOverRelaxation);
}

TEST(an_absurd_start_is_forgotten_at_once) {
  Random random({22});
  for (const double start : {1e-30, 1e30}) {
    check_near(next_chi_squared(start, 1e4, random), 1e4, 700);
    check_near(next_normal(std::log(start), random), 0, 5);
  }
}

TEST(an_over_relaxed_move_keeps_its_distribution) {
  constexpr double kCurvature = 0.25;
  Random random({23});
  Average value;
  Average product;
  for (int i = 0; i < kDraws; ++i) {
    const double current = 2 * random.normal();
    const double next =
        current + draw_move(Move::rescaling, -kCurvature * current, kCurvature, random);
    value.add(next);
    product.add(kCurvature * current * next);
  }
  check_near(value.mean(), 0, 4 * value.se());
  check_near(value.variance(), 4, 0.05);  // Four standard errors.
  check_near(product.mean(), -kOverRelaxation, 4 * product.se());
}

/// Plain draws give these two autocorrelation times of 3.7 and 4.4.
TEST(variances_mix_quickly_with_a_small_icc_and_half_of_a_response_missing) {
  constexpr int kClusters = 50;
  constexpr int kRows = 25 * kClusters;
  constexpr int kLength = 8000;
  Random random({24});
  ModelRows rows{MatrixXd::Ones(kRows, 1), normals(kRows, 2, random), {}, kClusters, 2};
  const MatrixXd intercepts = 0.17 * normals(kClusters, 2, random);
  for (int row = 0; row < kRows; ++row) {
    rows.cluster.push_back(row % kClusters);
    rows.y.row(row) += intercepts.row(row % kClusters);
    if (random.uniform() < 0.5) rows.y(row, 1) = kNaN;
  }
  const PatternSums sums(rows);
  const auto chain = gibbs_chain(sums, {MatrixXd::Ones(1, 2)}, Random({25}));
  MatrixXd sds(kLength, 2);
  Draw draw;
  for (int i = -100; i < kLength; ++i) {
    chain->advance();
    chain->read(draw);
    if (i >= 0) sds.row(i) << std::sqrt(draw.within(1, 1)), std::sqrt(draw.between(0, 0));
  }
  for (const auto column : sds.colwise()) {
    const double time = kLength / measure_mixing(column).ess;
    check(time < 3.2, "the autocorrelation time is " + std::to_string(time));
  }
}

}  // namespace
}  // namespace crtcea::test
