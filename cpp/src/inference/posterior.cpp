#include "inference/posterior.hpp"

#include <algorithm>
#include <functional>
#include <limits>

#include "inference/arm_version.hpp"
#include "inference/figures.hpp"
#include "inference/layout.hpp"
#include "numeric/mixing.hpp"

namespace crtcea::detail {
namespace {

/// Keeps the chains' random streams apart from those of imputation.
constexpr std::uint64_t kPosteriorStream = 0x62'61'79'65'73;
constexpr int kShortestChain = 4;
/// For one data set, and for each of several.
constexpr int kPosteriorChains = 4;
constexpr int kPosteriorChainsEach = 2;
/// A chain starts from the posterior's own peak and curvature, so it needs little warming up.
constexpr int kPosteriorWarmUp = 200;
constexpr int kPosteriorWarmUpEach = 40;
/// Split R-hat is too noisy in a shorter chain.
constexpr int kShortestScheduled = 100;
constexpr double kMostPosteriorRhat = 1.05;
constexpr double kLeastPosteriorEss = 400;

void measure_posterior(ArmPosterior& posterior, int versions, int length) {
  const Index chains = posterior.draws.rows() / length / versions;
  for (Index j = 0; j < std::ssize(posterior.rhat); ++j) {
    double squares = 0;
    for (int k = 0; k < versions; ++k) {
      const double* first = &posterior.draws(k * chains * length, j);
      const Mixing mixing = measure_mixing(Eigen::Map<const MatrixXd>(first, length, chains));
      squares += mixing.rhat * mixing.rhat;
      posterior.ess[j] += mixing.ess;
    }
    posterior.rhat[j] = std::sqrt(squares / versions);
  }
}

/// `versions` has each arm's number of data sets. `run` gives one chain's draws for arm and
/// version.
std::vector<ArmPosterior> sample_arms(
    const std::vector<int>& versions, const PosteriorOptions& options, const RunControl& control,
    const std::function<MatrixXd(int, int, const Random&, Runner&)>& run) {
  const int length = options.chain.length;
  for (const int count : versions) {
    if (options.chains < count || options.chains % count != 0 || length < kShortestChain ||
        length % 2 != 0 || !(options.chain.cluster_scale > 0)) {
      throw InputError(
          "Give each data set the same number of chains, of an even length, and give the prior a "
          "positive scale.");
    }
  }
  std::vector<ArmPosterior> posteriors(
      versions.size(), {MatrixXd(static_cast<Index>(options.chains) * length, kDrawnColumns)});
  Runner runner(control);
  runner.for_each("Sampling", static_cast<int>(versions.size()) * options.chains, [&](int task) {
    const int arm = task / options.chains;
    const int chain = task % options.chains;
    const Random random{kPosteriorStream, options.seed, static_cast<std::uint64_t>(task)};
    posteriors[arm].draws.middleRows(static_cast<Index>(chain) * length, length) =
        run(arm, chain / (options.chains / versions[arm]), random, runner);
  });
  for (int arm = 0; arm < std::ssize(versions); ++arm) {
    measure_posterior(posteriors[arm], versions[arm], length);
  }
  return posteriors;
}

}  // namespace

ChainSchedule schedule_chains(int draws, int imputations) {
  const int chains = imputations > 0 ? kPosteriorChainsEach * imputations : kPosteriorChains;
  const int pairs = (draws - 1) / (2 * chains) + 1;
  return {chains, imputations > 0 ? kPosteriorWarmUpEach : kPosteriorWarmUp,
          std::max(kShortestScheduled, 2 * pairs)};
}

std::string describe_unmixed(const ArmPosterior& posterior) {
  const std::array<std::string, 4> monitored{"mean cost", "mean effect", "cluster SD of cost",
                                             "cluster SD of effect"};
  const auto worst = std::ranges::max_element(posterior.rhat) - posterior.rhat.begin();
  const auto least = std::ranges::min_element(posterior.ess) - posterior.ess.begin();
  if (posterior.rhat[worst] > kMostPosteriorRhat) {
    return "disagree: split R-hat of the " + monitored[worst] + " is " +
           figure(posterior.rhat[worst], 2, true) + ", and should be at most " +
           figure(kMostPosteriorRhat);
  }
  if (posterior.ess[least] >= kLeastPosteriorEss) return "";
  return "have an effective sample size of " + figure(posterior.ess[least], 0, true) + " for the " +
         monitored[least] + ", and should have " + figure(kLeastPosteriorEss);
}

std::vector<ArmPosterior> sample_completed(const Completed& data, const PosteriorOptions& options,
                                           const RunControl& control) {
  std::vector<int> versions(data.arms());
  for (int arm = 0; arm < data.arms(); ++arm) versions[arm] = data.versions(arm);
  return sample_arms(
      versions, options, control, [&](int arm, int k, const Random& random, Runner& runner) {
        const ArmVersion version(data, arm, k);
        return with_context(
            [&] { return data.name(arm, k); },
            [&] { return run_posterior_chain(version.data(), options.chain, random, runner); });
      });
}

std::vector<ArmPosterior> sample_jointly(const std::vector<ArmData>& arms,
                                         const PosteriorOptions& options,
                                         const RunControl& control) {
  return sample_arms(std::vector<int>(arms.size(), 1), options, control,
                     [&](int arm, int /*k*/, const Random& random, Runner& runner) {
                       return run_posterior_chain(arms[arm], options.chain, random, runner);
                     });
}

ArmEstimates posterior_estimates(const Completed& data,
                                 const std::vector<ArmPosterior>& posteriors) {
  const int size = 2 * data.arms();
  const Index draws = posteriors.front().draws.rows();
  ArmEstimates found{.means = MatrixXd(data.versions(), size),
                     .covariance = MatrixXd::Zero(size, size),
                     .independent = !data.population_varies(),
                     .model_df = std::vector<double>(data.arms(), kLargeSample),
                     .draws = MatrixXd(draws, size),
                     .ess = std::numeric_limits<double>::infinity()};
  for (int arm = 0; arm < data.arms(); ++arm) {
    const ArmPosterior& own = posteriors[arm];
    const int versions = data.versions(arm);
    const Index each = draws / versions;
    MatrixXd gaps = own.draws.leftCols(2);
    found.draws.middleCols(2 * arm, 2) = gaps;
    for (const int j : {0, 1}) {
      for (int k = 0; k < found.means.rows(); ++k)
        found.means(k, 2 * arm + j) = own.draws.col(j).segment(k % versions * each, each).mean();
      for (int k = 0; k < versions; ++k)
        gaps.col(j).segment(k * each, each).array() -= found.means(k, 2 * arm + j);
    }
    found.covariance.block(2 * arm, 2 * arm, 2, 2) =
        product(gaps.transpose(), gaps) / static_cast<double>(draws - versions);
    found.imputed.push_back(versions > 1);
    found.ess = std::min({found.ess, own.ess[0], own.ess[1]});
  }
  return found;
}

}  // namespace crtcea::detail
