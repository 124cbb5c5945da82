// Geweke's joint-distribution test, and simulation-based calibration.
//
// Draw parameters from the prior and data from the model. A right sampler, started at those
// parameters, gives new ones whose joint distribution with the data is the same. So any function
// of (parameters, data) has the same mean before and after. Each replicate starts afresh, which
// makes the differences independent and their z-tests exact.
#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <functional>

#include "geweke.hpp"
#include "harness.hpp"
#include "imputation/gibbs.hpp"
#include "prior_covariance.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using namespace detail;

/// A draw from the joint distribution. The design has a cluster of one, a cluster with no first
/// response, a row with nothing observed, and patterns with fewer rows than columns.
struct Universe {
  static constexpr int kClusters = 5;
  static constexpr int kRows = 26;

  Universe(int p, Random& random)
      : priors{MatrixXd::Ones(2, p)},
        within(p, priors.within, random),
        between(p, priors.between, random),
        truth{normals(2, p, random), within.covariance, between.covariance,
              between.draw(kClusters, random)},
        rows{MatrixXd::Ones(kRows, 2), within.draw(kRows, random).transpose(), {}, kClusters, p} {
    for (int row = 0; row < kRows; ++row) {
      const int cluster = row == 0 ? 0 : 1 + row % (kClusters - 1);
      rows.cluster.push_back(cluster);
      rows.x(row, 1) = std::sin(3.0 * row) + 0.3 * cluster;
      rows.y.row(row) += rows.x.row(row).lazyProduct(truth.coefficients) +
                         truth.random_intercepts.col(cluster).transpose();
      if (cluster == 2) rows.y(row, 0) = kNaN;
      if (row % 7 == 3) rows.y(row, p - 1) = kNaN;
      if (p > 2 && row % 5 == 1) rows.y.row(row).segment(1, 2).setConstant(kNaN);
      if (row == 20) rows.y.row(row).setConstant(kNaN);
    }
  }

  /// Far below the unit scale, the nugget would count. Leaving such data out rests on the data
  /// alone, so the posterior is unchanged.
  [[nodiscard]] bool is_nearly_singular() const {
    const Index size = 2 + rows.y.cols();
    MatrixXd cross = MatrixXd::Zero(size, size);
    VectorXd values(size);
    for (int row = 0; row < kRows; ++row) {
      values << rows.x.row(row).transpose(), rows.y.row(row).transpose();
      if (!values.hasNaN()) add_outer_product(cross, values);
    }
    return cross.llt().solve(MatrixXd::Identity(size, size)).trace() > 300;
  }

  /// A Normal indicator never takes one exact value, so its amount is never observed.
  void hide_first_response_behind_a_hurdle() {
    rows.y.col(0).setConstant(kNaN);
    rows.hurdles = {{0, 1, 0.7}};
  }

  /// Bounded functions, since the priors have heavy tails.
  [[nodiscard]] std::vector<double> statistics(const Draw& draw) const {
    std::vector<double> values(draw.coefficients.data(),
                               draw.coefficients.data() + draw.coefficients.size());
    MatrixXd residuals = rows.y - rows.x.lazyProduct(draw.coefficients);
    for (int row = 0; row < kRows; ++row)
      residuals.row(row) -= draw.random_intercepts.col(rows.cluster[row]);
    residuals = residuals.array().isNaN().select(0.0, residuals);
    const MatrixXd scatter = residuals.transpose().lazyProduct(residuals) / kRows +
                             1e-12 * MatrixXd::Identity(residuals.cols(), residuals.cols());
    const MatrixXd intercept_scatter =
        draw.random_intercepts.lazyProduct(draw.random_intercepts.transpose()) / kClusters;
    for (const auto& [v, sample] :
         {std::pair(draw.within, scatter), std::pair(draw.between, intercept_scatter)}) {
      for (Index a = 0; a < v.rows(); ++a) {
        values.push_back(std::log(v(a, a)) / 4);
        values.push_back(std::log(sample(a, a) / v(a, a)));
        for (Index b = 0; b < a; ++b) {
          const double correlation = v(a, b) / std::sqrt(v(a, a) * v(b, b));
          values.push_back(correlation * correlation);
          values.push_back(correlation * sample(a, b) / std::sqrt(sample(a, a) * sample(b, b)));
        }
      }
    }
    for (const double coefficient : draw.coefficients.reshaped()) {
      values.push_back(coefficient * coefficient);
    }
    for (double& value : values) value = std::tanh(value);
    return values;
  }

  Priors priors;
  PriorCovariance within;
  PriorCovariance between;
  Draw truth;
  ModelRows rows;
};

Draw read_all(Chain& chain) {
  Draw draw;
  chain.read(draw);
  chain.read_random_intercepts(draw);
  return draw;
}

PredictorBlocks unsplit() { return {{0, 1}, {}}; }

/// The largest |z| among the statistics.
template <int P>
double geweke(int p, const std::function<void(Gibbs<P>&)>& sweep, bool hurdle = false,
              const PredictorBlocks& blocks = unsplit()) {
  Random random({11});
  Changes changes;
  for (std::uint64_t replicate = 0; replicate < 6000; ++replicate) {
    Universe universe(p, random);
    if (!hurdle && universe.is_nearly_singular()) continue;
    if (hurdle) universe.hide_first_response_behind_a_hurdle();
    const PatternSums sums(universe.rows);
    Gibbs<P> chain(sums, universe.priors, blocks, Random({12, replicate}));
    chain.within.precision = universe.within.precision;
    chain.within.s_squared = universe.within.s_squared;
    chain.between.precision = universe.between.precision;
    chain.between.s_squared = universe.between.s_squared;
    chain.coefficients = universe.truth.coefficients;
    for (int i = 0; i < std::ssize(sums.clusters); ++i) {
      for (int a = 0; a < p; ++a) {
        chain.random_intercepts(i, a) = universe.truth.random_intercepts(a, sums.clusters[i]);
      }
    }
    for (int i = 0; i < 6; ++i) sweep(chain);
    const std::vector<double> before = universe.statistics(universe.truth);
    const std::vector<double> after = universe.statistics(read_all(chain));
    changes.add(before, after);
  }
  return changes.largest_z();
}

template <int P>
void check_sampler_and_broken_ones(int p) {
  constexpr double kLimit = 4;  // With 56 statistics, a right sampler passes 99.6% of seeds.
  const double right = geweke<P>(p, [](Gibbs<P>& chain) { chain.advance(); });
  check(right < kLimit, "the sampler has |z| = " + std::to_string(right));

  const std::vector<std::function<void(Gibbs<P>&)>> broken{
      [](Gibbs<P>& chain) {  // Σ is 5% too small.
        chain.advance();
        chain.within.precision *= 1.05;
      },
      [](Gibbs<P>& chain) {  // The scales in Ψ's prior are 10% too large.
        chain.between.s_squared *= 1.21;
        chain.advance();
      },
      [](Gibbs<P>& chain) {  // Interweaving moves b and leaves Ψ behind.
        chain.draw_coefficients();
        chain.draw_random_intercepts();
        chain.draw_between();
        const HalfTCovariance<P> stale = chain.between;
        chain.interweave();
        chain.between = stale;
        chain.draw_within();
      }};
  for (const auto& sweep : broken) {
    const double wrong = geweke<P>(p, sweep);
    check(wrong > kLimit, "a broken sampler has |z| = " + std::to_string(wrong));
  }
}

TEST(geweke_test_for_two_responses) { check_sampler_and_broken_ones<2>(2); }

TEST(geweke_test_for_four_responses) { check_sampler_and_broken_ones<Eigen::Dynamic>(4); }

TEST(geweke_test_with_a_hurdle) {
  const double z = geweke<2>(2, [](Gibbs<2>& chain) { chain.advance(); }, true);
  check(z < 4, "the sampler has |z| = " + std::to_string(z));
}

TEST(geweke_test_with_a_slope_drawn_given_the_random_intercepts) {
  using General = Gibbs<Eigen::Dynamic>;
  const PredictorBlocks split{{0}, {1}};
  const double right = geweke<Eigen::Dynamic>(4, &General::advance, false, split);
  check(right < 4, "the sampler has |z| = " + std::to_string(right));
  const auto forgetting_b = [](General& chain) {
    for (int i = 0; i < Universe::kClusters; ++i) chain.random_intercepts(i, 0) = 0;
    chain.advance();
  };
  const double wrong = geweke<Eigen::Dynamic>(4, forgetting_b, false, split);
  check(wrong > 4, "a broken sampler has |z| = " + std::to_string(wrong));
}

/// Twenty clusters of ten, with two responses. The predictors after the intercept are a person's
/// own, the cluster's, and another of the person's, which may differ from the first only by the
/// cluster.
ModelRows rows_with_predictors(bool twins) {
  Random random({17});
  ModelRows rows{normals(200, 4, random), normals(200, 2, random), {}, 20, 2};
  for (int row = 0; row < 200; ++row) {
    rows.cluster.push_back(row / 10);
    rows.x(row, 0) = 1;
    rows.x(row, 2) = std::cos(rows.cluster.back());
    if (twins) rows.x(row, 3) = rows.x(row, 1) - 0.3 * std::sin(rows.cluster.back());
    if (row % 6 == 0) rows.y(row, 1) = kNaN;
  }
  return rows;
}

TEST(only_predictors_that_vary_within_clusters_are_conditional) {
  const PatternSums sums(rows_with_predictors(false));
  check(predictor_blocks(sums).conditional.empty(), "a small model is split");
  const PredictorBlocks blocks = predictor_blocks(sums, 0);
  check(blocks.marginal == std::vector{0, 2} && blocks.conditional == std::vector{1, 3});
  check(predictor_blocks(PatternSums(rows_with_predictors(true)), 0).conditional.empty(),
        "the difference of two conditional predictors is constant within clusters");
}

TEST(the_posterior_is_the_same_whichever_predictors_are_conditional) {
  const PatternSums sums(rows_with_predictors(false));
  const Priors priors{MatrixXd::Constant(4, 2, 0.2)};
  const auto moments = [&](const PredictorBlocks& blocks) {
    Gibbs<2> chain(sums, priors, blocks, Random({18}));
    std::vector<Average> found(8);
    for (int i = -100; i < 8000; ++i) {
      chain.advance();
      for (int j = 0; i >= 0 && i % 2 == 0 && j < 8; ++j)
        found[j].add(chain.coefficients(j % 4, j / 4));
    }
    return found;
  };
  const auto whole = moments(predictor_blocks(sums));
  const auto split = moments(predictor_blocks(sums, 0));
  for (int j = 0; j < 8; ++j) {
    check_near(split[j].mean(), whole[j].mean(), 4 * std::hypot(split[j].se(), whole[j].se()));
    check_near(split[j].variance() / whole[j].variance(), 1, 0.13);  // Four standard errors.
  }
}

constexpr int kRanks = 5;

/// Each true statistic's rank among draws of a chain from its own dispersed start.
std::vector<int> ranks_of_truth(const Universe& universe, std::uint64_t replicate) {
  const PatternSums sums(universe.rows);
  const auto chain = gibbs_chain(sums, universe.priors, Random({14, replicate}));
  const std::vector<double> truth = universe.statistics(universe.truth);
  std::vector<int> ranks(truth.size());
  for (int kept = 1; kept < kRanks; ++kept) {
    for (int i = 0; i < (kept == 1 ? 80 : 25); ++i) chain->advance();
    const std::vector<double> drawn = universe.statistics(read_all(*chain));
    for (std::size_t j = 0; j < truth.size(); ++j) ranks[j] += drawn[j] < truth[j] ? 1 : 0;
  }
  return ranks;
}

// Geweke's test would pass a sampler that never moved. This would not.
TEST(ranks_are_uniform_from_a_dispersed_start) {
  constexpr int kReplicates = 600;
  for (const int p : {2, 4}) {
    Random random({13});
    MatrixXd counts;
    for (std::uint64_t replicate = 0; replicate < kReplicates; ++replicate) {
      const std::vector<int> ranks = ranks_of_truth(Universe(p, random), replicate);
      if (replicate == 0) counts.setZero(std::ssize(ranks), kRanks);
      for (Index j = 0; j < counts.rows(); ++j) ++counts(j, ranks[j]);
    }
    constexpr double kExpected = static_cast<double>(kReplicates) / kRanks;
    const double worst =
        (counts.array() - kExpected).square().rowwise().sum().maxCoeff() / kExpected;
    check(worst < 23.5, "chi-squared is " + std::to_string(worst));  // p = 1e-4 on 4 df.
  }
}

template <int P>
void check_fixed_size() {
  Random random({15});
  const Universe universe(P, random);
  const PatternSums sums(universe.rows);
  Gibbs<P> fixed(sums, universe.priors, unsplit(), Random({16}));
  Gibbs<Eigen::Dynamic> general(sums, universe.priors, unsplit(), Random({16}));
  for (int i = 0; i < 20; ++i) {
    fixed.advance();
    general.advance();
  }
  check(read_all(fixed).random_intercepts.isApprox(read_all(general).random_intercepts, 1e-8));
  check(read_all(fixed).within.isApprox(read_all(general).within, 1e-8));
}

TEST(the_fixed_size_paths_are_the_general_one) {
  check_fixed_size<2>();
  check_fixed_size<3>();
  check_fixed_size<4>();
}

}  // namespace
}  // namespace crtcea::test
