// The Gibbs sampler with subclusters. test_gibbs.cpp explains Geweke's test.
#include <algorithm>
#include <array>
#include <numeric>

#include "geweke.hpp"
#include "harness.hpp"
#include "imputation/gibbs.hpp"
#include "numeric/columns.hpp"
#include "prior_covariance.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using namespace detail;

struct NestedDesign {
  int levels;
  int p;                       ///< Person-level responses.
  bool cluster_level = false;  ///< Whether one more response is the cluster's.
  bool hurdle = false;
  bool split = false;  ///< Whether the slope is drawn given the random intercepts.
};

/// A draw from the joint distribution. The units are of unequal sizes, the first cluster has one
/// person, one subcluster has no first response, and a row has nothing observed.
struct NestedUniverse {
  static constexpr int kPeople = 27;
  static constexpr int kClusters = 4;

  /// A cluster has up to three subclusters, and each of those up to two of its own.
  static int unit_of(int row, int level) {
    const int subcluster = row == 0 ? 0 : 1 + row % 6;
    if (level == 0) return std::array{0, 1, 1, 1, 2, 2, 3}[subcluster];
    return level == 1 || row < 15 ? subcluster : subcluster + 6;
  }

  NestedUniverse(const NestedDesign& design, Random& random)
      : p(design.p + (design.cluster_level ? 1 : 0)),
        priors{MatrixXd::Ones(2, p)},
        within(design.p, priors.within, random),
        coefficients(normals(2, p, random)) {
    const int count = kPeople + (design.cluster_level ? kClusters : 0);
    rows = {MatrixXd::Ones(count, 2), MatrixXd::Zero(count, p), {}, kClusters, design.p};
    for (int row = 0; row < count; ++row) rows.x(row, 1) = std::sin(3.0 * row) + 0.3 * (row % 6);
    rows.y = rows.x.lazyProduct(coefficients);
    rows.y.topLeftCorner(kPeople, design.p) += within.draw(kPeople, random).transpose();
    for (int l = 0; l < design.levels; ++l) add_level(l, l == 0 ? p : design.p, random);
    for (int row = 0; row < kPeople; ++row) {
      rows.y.row(row).tail(p - design.p).setConstant(kNaN);
      if (design.hurdle || unit_of(row, 1) == 2) rows.y(row, 0) = kNaN;
      if (row % 7 == 3) rows.y(row, design.p - 1) = kNaN;
      if (row == 20) rows.y.row(row).setConstant(kNaN);
    }
    for (int row = kPeople; row < count; ++row) {
      rows.y.row(row).head(design.p).setConstant(kNaN);
      rows.y(row, p - 1) += 0.01 * random.normal();  // As `kClusterLevelPrecision` has it.
    }
    if (design.hurdle) rows.hurdles = {{0, 1, 0.7}};
  }

  void add_level(int l, int responses, Random& random) {
    ModelLevel level;
    for (int row = 0; row < rows.y.rows(); ++row) {
      const int person = row < kPeople ? row : std::array{0, 1, 3, 5}[row - kPeople];
      level.of_row.push_back(unit_of(person, l));
    }
    level.units = std::ranges::max(level.of_row) + 1;
    between.emplace_back(responses, priors.between, random);
    truth.push_back({between[l].covariance, between[l].draw(level.units, random)});
    for (int row = 0; row < rows.y.rows(); ++row) {
      for (int a = 0; a < responses; ++a) {
        rows.y(row, a) += truth[l].random_intercepts(a, level.of_row[row]);
      }
    }
    if (l == 0) rows.cluster = level.of_row;
    if (l > 0) rows.subclusters.push_back(level);
  }

  /// Person `row`'s sum of the intercepts of response a.
  static double total(const std::vector<LevelDraw>& levels, int row, int a) {
    double sum = 0;
    for (int l = 0; l < std::ssize(levels); ++l) {
      const MatrixXd& b = levels[l].random_intercepts;
      if (a < b.rows()) sum += b(a, unit_of(row, l));
    }
    return sum;
  }

  template <int P>
  void start(Gibbs<P>& chain) const {
    chain.within.precision = within.precision;
    chain.within.s_squared = within.s_squared;
    chain.coefficients = coefficients;
    for (int l = 0; l < std::ssize(between); ++l) {
      chain.nested->covariance(l).precision = between[l].precision;
      chain.nested->covariance(l).s_squared = between[l].s_squared;
    }
    for (int row = 0; row < kPeople; ++row) {
      for (int a = 0; a < p; ++a) {
        chain.random_intercepts(rows.subclusters.back().of_row[row], a) = total(truth, row, a);
      }
    }
  }

  /// Bounded functions, since the priors have heavy tails.
  [[nodiscard]] std::vector<double> statistics(const MatrixXd& slopes, const MatrixXd& sigma,
                                               const std::vector<LevelDraw>& levels) const {
    std::vector<double> values;
    const auto add = [&](const MatrixXd& v, const MatrixXd& vectors) {
      const MatrixXd sample = vectors.lazyProduct(vectors.transpose()) / vectors.cols();
      for (Index a = 0; a < v.rows(); ++a) {
        values.push_back(std::log(v(a, a)) / 4);
        values.push_back(std::log(sample(a, a) / v(a, a) + 1e-12));
        for (Index b = 0; b < a; ++b) {
          values.push_back(v(a, b) * v(a, b) / (v(a, a) * v(b, b)));
          values.push_back(v(a, b) * sample(a, b) / (v(a, a) * v(b, b)));
        }
      }
    };
    MatrixXd residuals(sigma.rows(), kPeople);
    for (int row = 0; row < kPeople; ++row) {
      for (int a = 0; a < sigma.rows(); ++a) {
        const double e =
            rows.y(row, a) - rows.x.row(row).dot(slopes.col(a)) - total(levels, row, a);
        residuals(a, row) = std::isnan(e) ? 0 : e;
      }
    }
    add(sigma, residuals);
    for (const LevelDraw& level : levels) add(level.between, level.random_intercepts);
    // One person's units are each other's parents, so these see the levels drawn jointly.
    for (std::size_t l = 1; l < levels.size(); ++l) {
      values.push_back(10 * levels[l - 1].random_intercepts(1, 0) *
                       levels[l].random_intercepts(1, 0));
    }
    for (const double slope : slopes.reshaped()) values.push_back(slope * slope);
    for (double& value : values) value = std::tanh(value);
    return values;
  }

  int p;
  Priors priors;
  PriorCovariance within;
  MatrixXd coefficients;
  std::vector<PriorCovariance> between;
  std::vector<LevelDraw> truth;  ///< With the clusters first.
  ModelRows rows;
};

/// The largest |z| among the statistics. Before each sweep, `fault` multiplies the precision of
/// the last level.
template <int P>
double nested_geweke(const NestedDesign& design, double fault = 1) {
  const PredictorBlocks blocks =
      design.split ? PredictorBlocks{{0}, {1}} : PredictorBlocks{{0, 1}, {}};
  Random random({21});
  Changes changes;
  for (std::uint64_t replicate = 0; replicate < 1000; ++replicate) {
    const NestedUniverse universe(design, random);
    const PatternSums sums(universe.rows);
    Gibbs<P> chain(sums, universe.priors, blocks, Random({22, replicate}));
    universe.start(chain);
    for (int i = 0; i < 4; ++i) {
      chain.nested->covariance(design.levels - 1).precision *= fault;
      chain.advance();
    }
    Draw draw;
    chain.read(draw);
    chain.read_random_intercepts(draw);
    draw.subclusters.insert(draw.subclusters.begin(), {draw.between, draw.random_intercepts});
    const std::vector<double> before =
        universe.statistics(universe.coefficients, universe.within.covariance, universe.truth);
    const std::vector<double> after =
        universe.statistics(draw.coefficients, draw.within, draw.subclusters);
    changes.add(before, after);
  }
  return changes.largest_z();
}

template <int P>
void check_nested_sampler(const NestedDesign& design) {
  const double z = nested_geweke<P>(design);
  check(z < 4, "the sampler has |z| = " + std::to_string(z));
}

TEST(geweke_test_for_two_nested_levels) {
  check_nested_sampler<2>({.levels = 2, .p = 2});
  const double z = nested_geweke<2>({.levels = 2, .p = 2}, 2);
  check(z > 4, "a broken sampler has |z| = " + std::to_string(z));
}

TEST(geweke_test_for_three_nested_levels_and_a_response_of_the_cluster) {
  check_nested_sampler<Eigen::Dynamic>({.levels = 3, .p = 3, .cluster_level = true});
}

TEST(geweke_test_for_three_nested_levels_with_a_hurdle_and_a_conditional_slope) {
  check_nested_sampler<2>({.levels = 3, .p = 2, .hurdle = true, .split = true});
}

TEST(nested_levels_that_add_nothing_change_no_bit) {
  const SimulatedArm arm(9, 0.3);
  std::vector<std::int32_t> people(arm.cluster.size());
  std::iota(people.begin(), people.end(), 0);
  const auto imputed = [&](const std::vector<Clusters>& levels, bool multilevel = true) {
    ImputationData data = arm.incomplete();
    data.subclusters = levels;
    const ImputationOptions options{
        .multilevel = multilevel, .imputations = 2, .first_window = 8, .last_window = 8};
    return impute({data}, options).completed(0, 1);
  };
  check(imputed({arm.half}) != imputed({}));
  check(imputed({arm.cluster, people}) == imputed({}));
  check(imputed({arm.cluster, arm.half}) == imputed({arm.half}));
  check(imputed({arm.half, arm.half}) == imputed({arm.half}));
  check(imputed({arm.half, arm.quarter}, false) == imputed({}, false));
}

TEST(nested_levels_are_checked) {
  const SimulatedArm arm(9, 0.3);
  const auto check_refused = [&](const std::vector<Clusters>& levels, const std::string& words) {
    ImputationData data = arm.incomplete();
    data.subclusters = levels;
    check_throws<InputError>([&] { impute({data}); }, words);
  };
  std::vector<std::int32_t> other(arm.cluster.size(), 0);
  check_refused({other}, "also in another unit");
  check_refused({arm.quarter, arm.half}, "The second level");
  check_refused({arm.half, arm.half, arm.half}, "at most two");
  check_refused({Clusters(arm.half).first(5)}, "has 5 values");
  other[0] = -1;
  check_refused({other}, "from 0");
}

TEST(nested_levels_go_with_zero_costs_and_a_cluster_level_auxiliary) {
  SimulatedArm arm(14, 0.25, 0.2);
  std::vector<double> beds;
  for (std::size_t row = 0; row < arm.cost.size(); ++row) {
    beds.push_back(arm.cluster[row] % 5 == 1 ? kNaN : arm.cluster[row] % 3);
    if (arm.cluster[row] == 6 || arm.half[row] == 4) arm.cost[row] = arm.effect[row] = kNaN;
  }
  ImputationData data = arm.nested();
  data.variables.push_back({"beds", beds});
  for (const bool ranks : {false, true}) {
    const auto values =
        impute({data}, {.imputations = 2, .last_window = 150, .ranks = ranks}).completed(0, 1);
    for (const auto& column : values) check(as_array(column).isFinite().all());
    check(cluster_values(as_array(values[3]), group_rows(arm.cluster)).has_value());
  }
}

}  // namespace
}  // namespace crtcea::test
