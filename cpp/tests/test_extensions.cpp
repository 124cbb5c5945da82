// The one call with sites, periods, subgroups and the Bayesian method.
#include <array>
#include <numeric>

#include "harness.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

/// A simulated crossover, in which each of 8 clusters has 6 people in each of two periods. Read
/// another way, its clusters are sites that hold both arms.
struct Crossover {
  explicit Crossover(double missing = 0) {
    detail::Random random({5});
    for (int row = 0; row < 48; ++row) {
      cluster.push_back(row / 6);
      person.push_back(row % 6);
      older.push_back(row % 2);
      for (const int arm : {0, 1}) {
        period[arm].push_back((cluster.back() + arm) % 2);
        cost[arm].push_back(100 * (random.gamma(4) + cluster.back() + arm));
        effect[arm].push_back(random.uniform() < missing ? kNaN : random.normal());
      }
    }
  }

  [[nodiscard]] std::vector<ImputationData> arms(bool clustered = true) const {
    std::vector<ImputationData> found;
    for (const int arm : {0, 1}) {
      found.push_back({arm == 0 ? "usual" : "new",
                       clustered ? Clusters(cluster) : Clusters(),
                       {{"cost", cost[arm], Role::cost},
                        {"qaly", effect[arm], Role::effect},
                        {"older", older}}});
    }
    return found;
  }
  [[nodiscard]] Extensions periods() const { return {.periods = {period[0], period[1]}}; }
  /// The gap between the arms' mean costs in a cluster.
  [[nodiscard]] double gap(int j) const {
    double sum = 0;
    for (int row = 6 * j; row < 6 * j + 6; ++row) sum += cost[1][row] - cost[0][row];
    return sum / 6;
  }

  std::vector<std::int32_t> cluster;
  std::vector<std::int32_t> person;
  std::vector<double> older;
  std::array<std::vector<std::int32_t>, 2> period;
  std::array<std::vector<double>, 2> cost;
  std::array<std::vector<double>, 2> effect;
};

TEST(balanced_sites_and_periods_give_t_tests_of_each_clusters_gap) {
  const Crossover trial;
  Average all;
  std::array<Average, 2> by_sequence;
  for (int j = 0; j < 8; ++j) {
    all.add(trial.gap(j));
    by_sequence[j % 2].add(trial.gap(j));
  }
  const Extensions sites{.sites = {trial.cluster, trial.cluster}, .random_sites = true};
  const PooledEstimate paired = analyse(trial.arms(false), {}, {}, sites).increments.cost;
  check_near(paired.estimate, all.mean(), 1e-9);
  check_near(paired.se, std::sqrt(all.variance() / 7), 1e-9);
  check_near(paired.df, 7, 1e-9);

  const ExtendedResult crossed = analyse(trial.arms(), {}, {}, trial.periods());
  check_near(crossed.increments.cost.estimate, all.mean(), 1e-9);
  check_near(crossed.increments.cost.se,
             std::sqrt((by_sequence[0].variance() + by_sequence[1].variance()) / 3) / 2, 1e-9);
  check_near(crossed.increments.cost.df, 6, 1e-9);
  check_near(crossed.between_clusters.value_or(CostAndEffect{}).cost.estimate, all.mean(), 1e-9);
}

TEST(a_subgroups_increment_is_that_of_its_own_people) {
  const Crossover trial;
  const ExtendedResult result =
      analyse(trial.arms(), {.analysis = {.cost_covariates = {2}}}, {}, {.subgroups = {2}});
  std::array<Average, 2> gaps;
  for (int row = 0; row < 48; ++row) gaps[row % 2].add(trial.cost[1][row] - trial.cost[0][row]);
  for (const int g : {0, 1})
    check_near(result.subgroups.at(g).increments.cost.estimate, gaps[g].mean(), 1e-9);
  const Interaction tests = result.interaction.value_or(Interaction{});
  check(tests.cost > 0 && tests.cost < 1 && tests.net_benefit.size() == 2);
  check(result.warnings.empty() && result.posterior.empty() && !result.between_clusters);
}

TEST(extensions_are_the_same_on_any_number_of_threads) {
  const Crossover trial(0.2);
  Extensions cohort = trial.periods();
  cohort.people = {trial.person, trial.person};
  cohort.subgroups = {2};
  for (const Extensions& extensions : {cohort, Extensions{.sites = {trial.cluster, trial.cluster}},
                                       Extensions{.bayes = BayesOptions{.draws = 400}}}) {
    const AnalysisPlan plan{extensions.bayes ? Estimand::model : Estimand::participant,
                            {.imputations = 2, .ranks = true}};
    const auto arms = trial.arms(extensions.sites.empty());
    const ExtendedResult one = analyse(arms, plan, {}, extensions);
    const ExtendedResult three = analyse(arms, plan, {.threads = 3}, extensions);
    check(one.net_benefit[1].lower == three.net_benefit[1].lower && one.warnings == three.warnings);
    check(one.increments.effect.fmi > 0);
    if (!one.subgroups.empty())
      check(one.subgroups[1].net_benefit[0].lower == three.subgroups[1].net_benefit[0].lower);
    if (!extensions.bayes) continue;
    const std::vector<double>& draws = one.posterior.at(1).cost;
    check(draws.size() == 400 && draws == three.posterior[1].cost);
    check_near(std::accumulate(draws.begin(), draws.end(), 0.0) / 400, one.arms[1].cost.estimate,
               1e-9);
  }
}

TEST(bad_extensions_are_refused) {
  Crossover trial;
  const auto refused = [&](const Extensions& extensions, const std::string& words,
                           Estimand estimand = Estimand::participant) {
    check_throws<InputError>([&] { analyse(trial.arms(), {estimand}, {}, extensions); }, words);
  };
  const std::vector<Clusters> sites{trial.cluster, trial.cluster};
  const std::vector<Clusters> periods = trial.periods().periods;
  const std::vector<std::int32_t> zeros(48, 0);
  const std::vector<std::int32_t> ones(48, 1);
  const std::vector<std::int32_t> negative(48, -1);
  const std::vector<std::int32_t> years(48, 2024);
  refused({.sites = sites, .periods = periods}, "cannot go with periods");
  refused({.random_sites = true}, "needs sites");
  refused({.people = sites}, "needs periods");
  refused({.sites = sites}, "arms to be independent", Estimand::cluster);
  refused({.periods = periods}, "arms to be independent", Estimand::model);
  refused({.periods = periods, .bayes = BayesOptions{}}, "arms to be independent");
  refused({.subgroups = {2}}, "Subgroups can share clusters", Estimand::model);
  refused({.bayes = BayesOptions{}}, "Estimand::model");
  refused({.bayes = BayesOptions{.prior_scale = kNaN}}, "prior_scale", Estimand::model);
  refused({.bayes = BayesOptions{.draws = 10}}, "draws must be", Estimand::model);

  refused({.sites = {trial.cluster}}, "1 entries for 2 arms");
  refused({.sites = {trial.cluster, sites[0].first(9)}}, "9 values of sites where 48");
  refused({.sites = {trial.cluster, negative}}, "-1 in sites at index 0");
  refused({.sites = {trial.person, trial.person}}, "cluster 0 in two sites");
  refused({.sites = {zeros, ones}}, "cannot be told from site");
  refused({.sites = {zeros, zeros}, .random_sites = true}, "Too few sites");
  refused({.periods = {zeros, years}}, "below 100");
  refused({.periods = {zeros, zeros}}, "Two arms have cluster 0 in period 0");
  refused({.periods = {zeros, ones}}, "cannot be told from time");
  refused({.periods = periods, .people = {zeros, zeros}}, "two rows of cluster 0 in period 0");
  check_throws<InputError>([&] { analyse(trial.arms(false), {}, {}, trial.periods()); },
                           "0 values of cluster");

  refused({.subgroups = {0}}, "names variable 0");
  refused({.subgroups = {3}}, "names variable 3");
  refused({.subgroups = {2, 2}}, "neighbouring auxiliaries");
  for (int row = 0; row < 48; row += 2) trial.effect[1][row] = 1;
  refused({.subgroups = {2}}, "'new' has too little data in subgroup 0");
  trial.older[4] = 2;
  refused({.subgroups = {2}}, "no one subgroup at index 4");
  for (int row = 0; row < 48; ++row) trial.older[row] = row < 6 ? 1 : 0;
  refused({.subgroups = {2}}, "too little data in subgroup 1");
}

}  // namespace
}  // namespace crtcea::test
