#include "imputation/sampler.hpp"

#include <algorithm>

#include "numeric/mixing.hpp"

namespace crtcea::detail {
namespace {

/// Iterations before the first window, so that the dispersed start is not in it.
constexpr int kWarmUp = 30;
/// A longer window is thinned to at most this many draws a chain, which bounds the memory.
constexpr int kMostRecorded = 600;
/// The burn-in ends when the chains agree this well, on enough effective draws to tell.
constexpr double kMostRhat = 1.05;
constexpr double kLeastEss = 100;
/// In a shorter window, a small effective size may only mean that the start is not yet forgotten.
constexpr int kLeastHopelessWindow = 1200;
/// Imputations are this many of the longest autocorrelation time apart, which leaves a correlation
/// of about exp(-4).
constexpr double kSpacingTimes = 2;
/// An over-relaxed parameter can swing from side to side, which no autocorrelation time shows. Its
/// correlation falls below exp(-4) in so many iterations.
constexpr int kLeastSpacing = 6;
/// It bounds the time that a chain which does not mix can take.
constexpr int kMostSpacing = 500;

}  // namespace

Random stream(const ImputationOptions& options, int arm, Stream kind, int index) {
  return Random({options.seed, static_cast<std::uint64_t>(arm), static_cast<std::uint64_t>(kind),
                 static_cast<std::uint64_t>(index)});
}

Sampler::Sampler(const ImputationModel& model, const ImputationOptions& options, int arm,
                 Diagnostics& report)
    : model_(&model),
      options_(options),
      arm_(arm),
      report_(&report),
      sums_(model.rows),
      monitor_(model, options.multilevel),
      chains_(options.chains),
      window_(options.first_window),
      draws_(options.imputations) {
  report.chains = options.chains;
  report.burn_in = kWarmUp;
  window_draws_.resize(Index{recorded()} * options.chains, std::ssize(monitor_.names()));
}

int Sampler::recorded() const { return window_ / report_->thinning / 2 * 2; }

void Sampler::advance(int chain, int iterations, Runner& runner) {
  for (int i = 0; i < iterations; ++i) {
    runner.check();
    chains_[chain]->advance();
  }
}

void Sampler::run_window(int chain, Runner& runner) {
  if (!chains_[chain]) {
    chains_[chain] =
        options_.multilevel
            ? gibbs_chain(sums_, model_->priors, stream(options_, arm_, Stream::chain, chain))
            : chained_equations(sums_, stream(options_, arm_, Stream::chain, chain));
    advance(chain, kWarmUp, runner);
  }
  Draw draw;
  for (int i = 0; i < recorded(); ++i) {
    advance(chain, report_->thinning, runner);
    chains_[chain]->read(draw);
    monitor_.record(draw, &window_draws_(Index{chain} * recorded() + i, 0), window_draws_.rows());
  }
}

void Sampler::judge_window() {
  report_->burn_in += recorded() * report_->thinning;
  std::vector<Mixing> mixing;
  for (const auto column : window_draws_.colwise()) {
    mixing.push_back(
        measure_mixing(Eigen::Map<const MatrixXd>(column.data(), recorded(), options_.chains)));
  }
  const double ess = std::ranges::min(mixing, {}, &Mixing::ess).ess;
  const double rhat = std::ranges::max(mixing, {}, &Mixing::rhat).rhat;
  report_->converged = rhat < kMostRhat && ess >= kLeastEss;
  // The effective size grows no faster than the window, so some chains can be seen to be hopeless.
  const bool hopeless =
      window_ >= kLeastHopelessWindow && ess * options_.last_window / window_ < kLeastEss;
  if (!report_->converged && !hopeless && window_ <= options_.last_window / 2) {
    window_ *= 2;
    if (recorded() > kMostRecorded) report_->thinning *= 2;
    window_draws_.resize(Index{recorded()} * options_.chains, Eigen::NoChange);
    return;
  }

  const double time = static_cast<double>(window_draws_.rows()) / ess * report_->thinning;
  report_->spacing = static_cast<int>(std::clamp<double>(
      std::ceil(kSpacingTimes * time), options_.multilevel ? kLeastSpacing : 1, kMostSpacing));
  for (Index j = 0; j < window_draws_.cols(); ++j) {
    const auto column = window_draws_.col(j);
    report_->traces.push_back(
        {monitor_.names()[j], mixing[j].rhat, mixing[j].ess, {column.begin(), column.end()}});
  }
  window_draws_.resize(0, 0);
  window_ = 0;
}

void Sampler::keep_draws(int chain, Runner& runner) {
  for (int k = chain; k < std::ssize(draws_); k += options_.chains) {
    if (k != chain) advance(chain, report_->spacing, runner);
    chains_[chain]->read(draws_[k]);
    chains_[chain]->read_random_intercepts(draws_[k]);
  }
}

}  // namespace crtcea::detail
