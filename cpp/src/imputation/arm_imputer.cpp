#include "imputation/arm_imputer.hpp"

#include <algorithm>
#include <utility>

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
/// It bounds the time that a chain which does not mix can take.
constexpr int kMostSpacing = 500;
/// An arm keeps its imputed values if they are this few, which is 16 MB.
constexpr std::size_t kMostKept = 2'000'000;
/// Imputations on which the cost scales are checked. Each costs a pass over the rows.
constexpr int kChecks = 3;

std::size_t missing_count(const ImputationModel& model) {
  std::size_t count = 0;
  for (const ArmVariable& variable : model.variables) count += variable.missing.size();
  return count;
}

}  // namespace

ArmImputer::ArmImputer(const ImputationData& data, const ImputationOptions& options, int arm)
    : name_(data.name),
      options_(options),
      arm_(arm),
      model_(data, options, diagnostics_),
      monitor_(model_, options.multilevel) {
  if (model_.responses.empty()) return;
  sums_ = std::make_unique<PatternSums>(model_.rows);
  model_.release_predictors();
  chains_.resize(options.chains);
  draws_.resize(options.imputations);
  if (missing_count(model_) * draws_.size() <= kMostKept) kept_.resize(draws_.size());
  diagnostics_.chains = options.chains;
  diagnostics_.burn_in = kWarmUp;
  window_ = options.first_window;
  window_draws_.resize(Index{recorded()} * options.chains, std::ssize(monitor_.names()));
}

ArmImputer::ArmImputer(const ImputationData& data, std::vector<std::vector<double>> values)
    : name_(data.name), model_(data), monitor_(model_, false), kept_(std::move(values)) {
  for (const auto& each : kept_) check_column(each, missing_count(model_), "An imputation");
}

Random ArmImputer::stream(Stream kind, int index) const {
  return Random(
      {options_.seed, static_cast<std::uint64_t>(arm_), kind, static_cast<std::uint64_t>(index)});
}

int ArmImputer::recorded() const { return window_ / diagnostics_.thinning / 2 * 2; }

void ArmImputer::advance(int chain, int iterations, Runner& runner) {
  for (int i = 0; i < iterations; ++i) {
    runner.check();
    chains_[chain]->advance();
  }
}

void ArmImputer::run_window(int chain, Runner& runner) {
  if (!chains_[chain]) {
    chains_[chain] = options_.multilevel ? gibbs_chain(*sums_, model_.priors, stream(kChain, chain))
                                         : chained_equations(*sums_, stream(kChain, chain));
    advance(chain, kWarmUp, runner);
  }
  Draw draw;
  for (int i = 0; i < recorded(); ++i) {
    advance(chain, diagnostics_.thinning, runner);
    chains_[chain]->read(draw);
    monitor_.record(draw, &window_draws_(Index{chain} * recorded() + i, 0), window_draws_.rows());
  }
}

void ArmImputer::judge_window() {
  diagnostics_.burn_in += recorded() * diagnostics_.thinning;
  std::vector<Mixing> mixing;
  for (const auto column : window_draws_.colwise()) {
    mixing.push_back(
        measure_mixing(Eigen::Map<const MatrixXd>(column.data(), recorded(), options_.chains)));
  }
  const double ess = std::ranges::min(mixing, {}, &Mixing::ess).ess;
  const double rhat = std::ranges::max(mixing, {}, &Mixing::rhat).rhat;
  diagnostics_.converged = rhat < kMostRhat && ess >= kLeastEss;
  // The effective size grows no faster than the window, so some chains can be seen to be hopeless.
  const bool hopeless =
      window_ >= kLeastHopelessWindow && ess * options_.last_window / window_ < kLeastEss;
  if (!diagnostics_.converged && !hopeless && window_ <= options_.last_window / 2) {
    window_ *= 2;
    if (recorded() > kMostRecorded) diagnostics_.thinning *= 2;
    window_draws_.resize(Index{recorded()} * options_.chains, Eigen::NoChange);
    return;
  }

  const double time = static_cast<double>(window_draws_.rows()) / ess * diagnostics_.thinning;
  diagnostics_.spacing =
      static_cast<int>(std::min<double>(std::ceil(kSpacingTimes * time), kMostSpacing));
  for (Index j = 0; j < window_draws_.cols(); ++j) {
    const auto column = window_draws_.col(j);
    diagnostics_.traces.push_back(
        {monitor_.names()[j], mixing[j].rhat, mixing[j].ess, {column.begin(), column.end()}});
  }
  window_draws_.resize(0, 0);
  window_ = 0;
}

void ArmImputer::keep_draws(int chain, Runner& runner) {
  for (int k = chain; k < std::ssize(draws_); k += options_.chains) {
    if (k != chain) advance(chain, diagnostics_.spacing, runner);
    chains_[chain]->read(draws_[k]);
    chains_[chain]->read_random_intercepts(draws_[k]);
  }
}

void ArmImputer::finish() {
  chains_.clear();
  for (int t = 0; t < std::ssize(model_.variables); ++t) {
    const ArmVariable& variable = model_.variables[t];
    if (variable.role == Role::cost && !variable.missing.empty() && !options_.ranks) {
      diagnostics_.costs.push_back({t, variable.transform.power});
    }
  }
  const int checks = std::min(kChecks, static_cast<int>(draws_.size()));
  for (int k = 0; k < checks && !options_.matching && !diagnostics_.costs.empty(); ++k) {
    const Completion completion(model_, *sums_, draws_[k], stream(kRows, k));
    for (CostReport& report : diagnostics_.costs) {
      const ArmVariable& variable = model_.variables[report.variable];
      if (variable.amounts.empty() || variable.response < 0) continue;
      report.bounded_share += completion.bounded_share(report.variable) / checks;
      if (variable.corrected) continue;
      report.replicated_ratio +=
          (completion.cost_draws(report.variable).replicated_ratio() - 1) / checks;
      // The posterior draws, and the gap between a mean and its model, each vary like a mean.
      const Standardiser observed(variable.amounts);
      report.replicated_se = observed.sd / observed.mean * std::sqrt(2.0 / checks / observed.count);
    }
  }
}

void ArmImputer::keep_values(int k) {
  if (kept_.empty()) return;
  const std::vector<Eigen::ArrayXd> values = draw_values(k);
  for (std::size_t t = 0; t < values.size(); ++t) {
    for (const int row : model_.variables[t].missing) kept_[k].push_back(values[t][row]);
  }
}

std::vector<Eigen::ArrayXd> ArmImputer::complete(int k) const {
  if (kept_.empty()) return draw_values(k);
  std::vector<Eigen::ArrayXd> values(model_.variables.size());
  auto next = kept_[k].begin();
  for (std::size_t t = 0; t < values.size(); ++t) {
    const ArmVariable& variable = model_.variables[t];
    if (!variable.missing.empty()) values[t] = variable.values;
    for (const int row : variable.missing) values[t][row] = *next++;
  }
  return values;
}

std::vector<Eigen::ArrayXd> ArmImputer::draw_values(int k) const {
  std::vector<Eigen::ArrayXd> values(model_.variables.size());
  if (draws_.empty()) return values;
  Completion completion(model_, *sums_, draws_[k], stream(kRows, k));
  for (int t = 0; t < std::ssize(values); ++t) values[t] = completion.take(t);
  return values;
}

}  // namespace crtcea::detail
