#include <algorithm>
#include <numbers>

#include "harness.hpp"
#include "imputation/box_cox.hpp"
#include "imputation/cost_draws.hpp"
#include "imputation/matching.hpp"
#include "model/arm_model.hpp"
#include "model/newton.hpp"
#include "model/quadrature.hpp"
#include "numeric/mixing.hpp"
#include "numeric/random.hpp"
#include "numeric/vector_math.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using namespace detail;
using Eigen::ArrayXd;

TEST(vector_functions_match_the_standard_library) {
  const ArrayXd x = ArrayXd::LinSpaced(20003, -299, 299);
  ArrayXd y(x.size());
  simd::exp_each(x.data(), y.data(), x.size());
  for (Index i = 0; i < x.size(); ++i) check_near(y[i] / std::exp(x[i]), 1, 1e-15);
  ArrayXd logs(x.size());
  simd::log_each(y.data(), logs.data(), x.size());
  for (Index i = 0; i < x.size(); ++i) check_near(logs[i], std::log(y[i]), 1e-15 * std::abs(x[i]));
  for (const double small : {1e-200, -1e-12, 1e-5, -0.3, 0.4}) {
    check_near(simd::exponential(small).minus_one / std::expm1(small), 1, 1e-15);
    check_near(simd::log(1 + small), std::log(1 + small), 1e-15 * std::abs(small));
  }
}

TEST(gauss_hermite_is_exact_for_polynomials) {
  for (const int nodes : {8, 13, 70, 200}) {
    const GaussHermite rule(nodes);
    double moment = 1;  // E[x^power] = (power - 1)!!
    for (int power = 0; power < std::min(2 * nodes, 40); moment *= power + 1, power += 2) {
      double sum = 0;
      for (int j = 0; j < rule.size(); ++j) {
        const auto x = rule.node<double>(j);
        sum += std::pow(x, power) * std::exp(rule.log_weight<double>(j) - (x * x + kLogTwoPi) / 2);
      }
      check_near(sum / moment, 1, 1e-11);
    }
  }
}

TEST(fair_and_rough_integrals_are_within_their_tolerances) {
  const SimulatedArm arm(8);
  Runner runner;
  double worst = 0;
  double worst_rough = 0;
  for (const FitOptions options : {FitOptions{CostModel::gamma}, FitOptions{CostModel::lognormal},
                                   FitOptions{CostModel::gamma, Link::log}}) {
    ArmModel model(arm.complete(), options, runner);
    Newton newton(model.likelihood);
    VectorXd point = model.starts()[0];
    for (int step = 0; step < 40; ++step) {  // The skew grows with sigma_u.
      point[model.likelihood.layout().cholesky] = 0.02 * std::pow(1.1, step);
      model.likelihood.set_accuracy(Accuracy::exact);
      const double exact = newton.evaluate(point).value;
      model.likelihood.set_accuracy(Accuracy::fair);
      worst = std::max(worst, std::abs(newton.evaluate(point).value - exact));
      model.likelihood.set_accuracy(Accuracy::rough);
      worst_rough = std::max(worst_rough, std::abs(newton.evaluate(point).value - exact));
    }
  }
  check(worst > 0 && worst < 1e-4, "the error is " + std::to_string(worst));
  check(worst_rough > worst && worst_rough < 1e-2, "the error is " + std::to_string(worst_rough));
}

TEST(normal_draws_have_the_normal_distribution_into_the_tails) {
  Random random({1});
  constexpr int kDraws = 4000000;
  const std::vector<double> cuts{-4.2, -3.7, -3, -1.5, -0.2, 0, 0.1, 1, 2, 3.6, 3.9};
  std::vector<double> below(cuts.size());
  for (int i = 0; i < kDraws; ++i) {
    const double x = random.normal();
    for (std::size_t j = 0; j < cuts.size(); ++j) below[j] += x < cuts[j] ? 1 : 0;
  }
  for (std::size_t j = 0; j < cuts.size(); ++j) {
    const double p = std::erfc(-cuts[j] / std::numbers::sqrt2) / 2;
    check_near(below[j] / kDraws, p, 4 * std::sqrt(p * (1 - p) / kDraws));
  }
}

TEST(gamma_draws_have_the_right_laplace_transform) {
  Random random({2});
  for (const double shape : {0.5, 1.0, 2.5, 400.0}) {
    for (const double t : {0.3 / shape, 3 / shape}) {
      Average average;
      for (int i = 0; i < 100000; ++i) average.add(std::exp(-t * random.gamma(shape)));
      check_near(average.mean(), std::pow(1 + t, -shape), 4 * average.se());
    }
  }
}

TEST(streams_differ_by_every_part_of_their_key) {
  std::vector<double> firsts(125);
  for (std::uint64_t key = 0; key < 125; ++key) {
    firsts[key] = Random({key % 5, key / 5 % 5, key / 25}).uniform();
  }
  std::ranges::sort(firsts);
  check(std::ranges::adjacent_find(firsts) == firsts.end());
}

TEST(effective_sample_size_matches_an_autoregression) {
  Random random({3});
  constexpr double kRho = 0.7;
  MatrixXd draws(20000, 4);
  double x = 0;
  for (double& draw : draws.reshaped()) draw = x = kRho * x + random.normal();
  check_near(measure_mixing(draws).ess / 80000, (1 - kRho) / (1 + kRho), 0.01);
  check_near(measure_mixing(draws).rhat, 1, 0.002);
  // One half-chain in eight, moved by two SDs, adds a half to the variance.
  draws.col(0).head(10000).array() += 2 / std::sqrt(1 - kRho * kRho);
  check_near(measure_mixing(draws).rhat, std::sqrt(1.5), 0.02);
}

TEST(box_cox_finds_the_power_that_made_the_data) {
  for (const double power : {0.0, 0.4, 1.0}) {
    Random random({4});
    std::vector<std::int32_t> cluster(20000);
    ArrayXd z(std::ssize(cluster));
    std::vector<int> rows(cluster.size());
    for (int row = 0; row < z.size(); ++row) {
      rows[row] = row;
      cluster[row] = row / 400;
      z[row] = 0.2 * random.normal();
    }
    ArrayXd costs = z;
    const BoxCox transform{power, 300};
    transform.inverse(costs);
    check_near(costs[0],
               300 * (power == 0 ? std::exp(z[0]) : std::pow(1 + power * z[0], 1 / power)), 1e-10);
    const ArrayXd levels = (ArrayXd::LinSpaced(z.size(), 0, 19999) / 400).floor().sin().exp();
    check_near(
        fit_power(costs * levels, MatrixXd::Ones(z.size(), 1), rows, group_rows(cluster), true),
        power, 0.07);
    transform.forward(costs);
    check_near((costs - z).abs().maxCoeff(), 0, 1e-14);
  }
}

TEST(matching_takes_near_donors_and_any_of_a_tie) {
  Random random({5});
  std::vector<int> donors(1000);
  for (int row = 0; row < 1000; ++row) donors[row] = row;
  Eigen::ArrayXd falling = Eigen::ArrayXd::LinSpaced(1001, 999, -1);
  falling[1000] = 300.2;  // The recipient.
  const Eigen::ArrayXd equal = VectorXd::Unit(1001, 1000);
  const Matcher spread(falling, bootstrap_sample(donors, random));
  const Matcher tied(equal, bootstrap_sample(donors, random));
  Average rows;
  for (int i = 0; i < 2000; ++i) {
    check_near(spread.donor_for(1000, kNeighbours, random), 699, 12);
    rows.add(tied.donor_for(1000, kNeighbours, random));
  }
  check_near(rows.variance(), 1e6 / 12, 1e4);
}

/// -(x - 1)² - (y² - 1)², whose gradient in y is 0 all along y = 0.
class Saddle final : public Objective {
 public:
  [[nodiscard]] Index size() const override { return 2; }
  void evaluate(Evaluation& at) override {
    const double x = at.point[0] - 1;
    const double y = at.point[1];
    at.value = -x * x - (y * y - 1) * (y * y - 1);
    at.gradient << -2 * x, -4 * y * (y * y - 1);
    at.hessian << -2, 0, 0, 4 - 12 * y * y;
  }
};

TEST(newton_leaves_a_saddle) {
  Saddle saddle;
  Newton newton(saddle);
  Evaluation at = newton.evaluate(Eigen::Vector2d(1, 0));
  check(newton.maximise(at, Newton::kExact));
  check_near(std::abs(at.point[1]), 1, 1e-6);
  check_near(InverseInformation(at).covariance()(1, 1), 1.0 / 8, 1e-6);
}

TEST(the_mean_of_cost_draws_has_its_closed_form) {
  constexpr double kSd = 0.3;
  const ArrayXd centres{{-0.5, 0.1, 0.8}};
  const auto modelled_total = [&](double power) {
    const ArmVariable variable{
        .transform = {power, 2}, .amounts = {1, 3, 6}, .observed = {0, 1, 2}, .corrected = true};
    Standardiser scale;
    scale.sd = 1;
    return 10 * CostDraws(variable, scale, centres, kSd).replicated_ratio();
  };
  check_near(modelled_total(0), 2 * (centres + kSd * kSd / 2).exp().sum(), 1e-8);
  check_near(modelled_total(0.5), 2 * ((1 + centres / 2).square() + kSd * kSd / 4).sum(), 1e-12);
  // The one negative cost, at the lowest node, counts as 0.
  check_near(modelled_total(1), 2 * ((1 + centres).sum() + 0.01125741 * (2.85697 * kSd - 0.5)),
             1e-7);
}

}  // namespace
}  // namespace crtcea::test
