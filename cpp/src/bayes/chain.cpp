#include "bayes/chain.hpp"

#include <utility>

#include "bayes/hamiltonian.hpp"
#include "bayes/latent.hpp"
#include "bayes/priors.hpp"
#include "model/means.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// Parameters with a likelihood and a chain of their own. Given the latent values, those of a
/// two-part model's zeros are independent of the rest.
struct Block {
  Block(Prior prior, std::unique_ptr<Objective> likelihood, Random& random)
      : posterior(std::move(prior), std::move(likelihood)), chain(posterior, random) {}

  [[nodiscard]] VectorXd parameters() const { return posterior.parameters(chain.point()); }
  void set_likelihood(std::unique_ptr<Objective> likelihood) {
    posterior.set_likelihood(std::move(likelihood));
    chain.refresh();
  }

  Posterior posterior;
  Hamiltonian chain;
};

class ArmChain {
 public:
  ArmChain(const ArmData& data, const ChainOptions& options, Random& random, Runner& runner)
      : runner_(&runner),
        rows_(data, options.fit, options.scales),
        first_(rows_.likelihood(runner)),
        outcomes_(outcome_prior(rows_, options.cluster_scale), rows_.likelihood(runner), random),
        latent_(rows_, first_->layout(), random),
        effect_means_(rows_.effect_design.population().colwise().mean()) {
    if (rows_.two_part) {
      zeros_.emplace(zero_prior(rows_, options.cluster_scale), rows_.zero_likelihood(runner),
                     random);
    }
  }

  /// Latent values start at the mean, so the first peak is not a typical one, and is found again.
  void warm_up(int length) {
    VectorXd start = first_guess();
    for (int round = rows_.has_latent() ? 2 : 1; round > 0; --round) {
      outcomes_.chain.start_near_peak(start);
      if (zeros_) zeros_->chain.start_near_peak(zeros_->posterior.start());
      for (int iteration = 0; iteration < length; ++iteration) advance(true);
      start = outcomes_.chain.point();
    }
  }

  void advance(bool warming_up) {
    outcomes_.chain.advance(warming_up);
    if (zeros_) zeros_->chain.advance(warming_up);
    if (!rows_.has_latent()) return;
    latent_.redraw(outcomes_.parameters(), zeros_ ? zeros_->parameters() : VectorXd());
    outcomes_.set_likelihood(rows_.likelihood(*runner_));
    if (zeros_) zeros_->set_likelihood(rows_.zero_likelihood(*runner_));
  }

  [[nodiscard]] Eigen::Matrix<double, 1, kDrawnColumns> draw() const {
    const Layout& at = first_->layout();
    const Scales& scales = rows_.scales;
    const VectorXd p = outcomes_.parameters();
    const double cost = mean_cost(p);
    const double alpha = p[at.effect + 1];
    const double effect = p[at.effect] + alpha * (cost - rows_.cost_centre()) +
                          effect_means_.dot(p.segment(at.effect + 2, effect_means_.size()));
    const double sigma_w = p.tail<2>().norm();

    Eigen::Matrix<double, 1, kDrawnColumns> row;
    row[kDrawnCost] = cost * scales.cost_sd;
    row[kDrawnEffect] = scales.effect_mean + effect * scales.effect_sd;
    row[kDrawnSigmaU] = p[at.cholesky] * (rows_.options.link == Link::log ? 1 : scales.cost_sd);
    row[kDrawnSigmaW] = sigma_w * scales.effect_sd;
    row[kDrawnRho] = sigma_w > 0 ? p[at.cholesky + 1] / sigma_w : 0;
    row[kDrawnAlpha] = alpha * scales.effect_sd / scales.cost_sd;
    row[kDrawnDispersion] = first_->cost().dispersion(p[at.dispersion], scales.cost_sd);
    return row;
  }

 private:
  /// Moment estimates, with the cluster effects at the middle of their prior. They can be wild
  /// where the data say little, and the middle of every prior then does better.
  VectorXd first_guess() {
    const CostStart cost = first_->cost().start();
    const VectorXd effect = first_->effect().start(rows_.grouping.restricted_to(rows_.effect_rows));
    const Eigen::ArrayXd sizes = rows_.grouping.restricted_to(rows_.cost_rows()).sizes;
    Posterior& posterior = outcomes_.posterior;
    const VectorXd middle = posterior.start();
    VectorXd guess = middle;
    guess.head(first_->layout().cholesky) << cost.parameters, effect;
    guess[0] = (sizes * cost.level).sum() / sizes.sum();
    VectorXd unused(guess.size());
    return posterior.evaluate(guess, unused) > posterior.evaluate(middle, unused) ? guess : middle;
  }

  /// Over the population, and over the distribution of the cluster effects.
  [[nodiscard]] double mean_cost(const VectorXd& outcomes) const {
    const MatrixXd& population = rows_.cost_design.population();
    Eigen::ArrayXd costs = linear_predictor(population, outcomes);
    if (rows_.options.link == Link::log) {
      const double sigma_u = outcomes[first_->layout().cholesky];
      costs += sigma_u * sigma_u / 2;
      simd::exp_each(costs.data(), costs.data(), costs.size());
    }
    if (zeros_) {
      const VectorXd p = zeros_->parameters();
      costs *= MarginalProbability(linear_predictor(population, p), p[p.size() - 1]).value;
    }
    return costs.mean();
  }

  Runner* runner_;
  ArmRows rows_;
  std::unique_ptr<Likelihood> first_;  ///< Only to say what the parameters mean.
  Block outcomes_;
  std::optional<Block> zeros_;
  LatentValues latent_;
  VectorXd effect_means_;  ///< Of the effect's covariates, over the population.
};

}  // namespace

MatrixXd run_posterior_chain(const ArmData& data, const ChainOptions& options, Random random,
                             Runner& runner) {
  ArmChain chain(data, options, random, runner);
  chain.warm_up(options.warm_up);
  MatrixXd draws(options.length, kDrawnColumns);
  for (int iteration = 0; iteration < options.length; ++iteration) {
    chain.advance(false);
    draws.row(iteration) = chain.draw();
  }
  return draws;
}

}  // namespace crtcea::detail
