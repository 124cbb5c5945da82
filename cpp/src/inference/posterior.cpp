#include "inference/posterior.hpp"

#include <functional>

#include "inference/arm_version.hpp"
#include "numeric/mixing.hpp"

namespace crtcea::detail {
namespace {

/// Keeps the chains' random streams apart from those of imputation.
constexpr std::uint64_t kPosteriorStream = 0x62'61'79'65'73;
constexpr int kShortestChain = 4;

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

}  // namespace crtcea::detail
