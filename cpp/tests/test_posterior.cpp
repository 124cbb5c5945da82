#include <limits>

#include "bayes/priors.hpp"
#include "bayes/tilted_normal.hpp"
#include "harness.hpp"
#include "inference/posterior.hpp"

namespace crtcea::test {
namespace {

using detail::Tilt;

/// An arm with zeros, and with gaps that leave costs and effects latent.
struct GappedArm {
  GappedArm() {
    detail::Random random{7};
    for (int row = 0; row < 60; ++row) {
      const double gap = std::numeric_limits<double>::quiet_NaN();
      cluster.push_back(row / 10);
      age.push_back(random.normal());
      cost.push_back(row % 9 == 0 ? 0 : 100 * random.gamma(2));
      effect.push_back(row >= 50 ? gap : random.normal());
      if (row % 7 == 3) cost.back() = gap;
    }
  }
  [[nodiscard]] ArmData data() const { return {cost, effect, cluster, {{age}}, {{age}}}; }

  std::vector<double> cost, effect, age;
  std::vector<std::int32_t> cluster;
};

TEST(the_posteriors_gradient_matches_differences) {
  const GappedArm arm;
  const detail::ArmRows rows(arm.data(), {.link = Link::log}, {});
  detail::Runner runner;
  detail::Posterior outcomes(outcome_prior(rows, 0.25), rows.likelihood(runner));
  detail::Posterior zeros(zero_prior(rows, 0.25), rows.zero_likelihood(runner));
  for (detail::Posterior* posterior : {&outcomes, &zeros}) {
    const auto size = posterior->size();
    const Eigen::VectorXd point = posterior->start() + Eigen::VectorXd::LinSpaced(size, 0.2, 0.7);
    Eigen::VectorXd gradient(size);
    Eigen::VectorXd unused(size);
    posterior->evaluate(point, gradient);
    for (Eigen::Index j = 0; j < size; ++j) {
      const Eigen::VectorXd step = 1e-4 * Eigen::VectorXd::Unit(size, j);
      const double rise =
          posterior->evaluate(point + step, unused) - posterior->evaluate(point - step, unused);
      check_near(gradient[j], rise / 2e-4, 1e-4);
    }
  }
}

// A Normal likelihood makes the draws Normal, however far its peak is from the prior's.
TEST(a_tilted_normal_has_the_right_mean_and_variance) {
  detail::Random random{3};
  detail::TiltedNormal tilted;
  for (const auto& setting : {std::pair{0.5, 2.0}, {-12.0, 400.0}, {30.0, 0.5}}) {
    const double peak = setting.first;
    const double precision = setting.second;
    const auto tilt = [&](double x) {
      const double value = -precision * (x - peak) * (x - peak) / 2;
      return x < peak ? Tilt{.rising = value} : Tilt{.falling = value};
    };
    Average z;
    Average squares;
    for (int draw = 0; draw < 4000; ++draw) {
      const double x = tilted.draw(tilt, random) - peak * precision / (1 + precision);
      z.add(x * std::sqrt(1 + precision));
      squares.add(x * x * (1 + precision));
    }
    check_near(z.mean(), 0, 4 * z.se());
    check_near(squares.mean(), 1, 4 * squares.se());
  }
}

TEST(threads_change_no_bit_of_a_posterior) {
  const GappedArm arm;
  const detail::PosteriorOptions options{{{.link = Link::log}, 0.25, 10, 20}, 3};
  const auto draws = [&](int threads) {
    return detail::sample_jointly({arm.data()}, options, {.threads = threads})[0].draws;
  };
  check(draws(1) == draws(3));
}

}  // namespace
}  // namespace crtcea::test
