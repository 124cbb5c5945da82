#include "imputation/arm_imputer.hpp"

#include <algorithm>
#include <utility>

#include "imputation/matching.hpp"

namespace crtcea::detail {
namespace {

/// An arm keeps its imputed values if they are this few, which is 16 MB.
constexpr std::size_t kMostKept = 2'000'000;
/// Imputations on which the cost scales and the donors are checked.
constexpr int kChecks = 3;
/// So many of a variable's missing people, and such a share of them, beyond every donor are
/// reported.
constexpr int kLeastBeyond = 10;
constexpr double kLeastBeyondShare = 0.25;

std::size_t missing_count(const MeasuredArm& arm) {
  std::size_t count = 0;
  for (const Measure& variable : arm.variables) count += variable.missing.size();
  return count;
}

}  // namespace

void ArmImputer::supply(std::vector<std::vector<double>> values) {
  kept_ = std::move(values);
  const FollowUp& follow_up = measured_.follow_up;
  const std::size_t count = missing_count(measured_);
  for (std::vector<double>& each : kept_) {
    const Column all(each);
    if (all.size() < count + (follow_up.censored.empty() ? 0 : measured_.people())) {
      throw InputError("An imputation needs one value for each that is missing.");
    }
    check_column(all.first(count), count, "An imputation");
    const Eigen::ArrayXd death = as_array(all.subspan(count));
    each.resize(count);
    if (follow_up.censored.empty()) continue;
    auto next = each.begin();
    for (const Measure& variable : measured_.variables) {
      const Span span = follow_up.span(variable.period);
      for (const int row : variable.missing) *next++ *= span.is_after(death[row], row) ? 0 : 1;
    }
    for (const int row : follow_up.censored) each.push_back(death[row]);
  }
}

ArmImputer::Method::Method(const MeasuredArm& measured, const ImputationData& data,
                           const ImputationOptions& options,
                           const std::vector<const MeasuredArm*>& arms, Diagnostics& report)
    : survival(measured),
      users(measured, arms),
      summaries(measured, users, data, options),
      model(summaries.data(), options, report, summaries.wanted()),
      last_periods(measured, arms) {
  summaries.release();
}

void ArmImputer::prepare(const ImputationData& data, const ImputationOptions& options,
                         const std::vector<const MeasuredArm*>& arms, int arm) {
  const std::size_t count = missing_count(measured_) + measured_.follow_up.censored.size();
  if (count == 0) return;
  if (!options.ranks && !measured_.follow_up.censored.empty()) {
    throw InputError(
        "Deaths after last_seen are imputed only by the default draws, on ranks. Use those.");
  }
  options_ = options;
  arm_ = arm;
  // With one person in each cluster, the multilevel model is the single-level one. Its two
  // variances could not be told apart, so its chains would never settle.
  options_.multilevel &= measured_.grouping.clusters() < measured_.people();
  method_ = std::make_unique<Method>(measured_, data, options_, arms, diagnostics_);
  if (count * options.imputations <= kMostKept) kept_.resize(options.imputations);
  reach_.resize(std::min(kChecks, options.imputations));
  if (method_->model.responses.empty()) return;
  method_->sampler = std::make_unique<Sampler>(method_->model, options_, arm, diagnostics_);
  method_->model.release_predictors();
}

void ArmImputer::finish() {
  if (!method_) return;
  diagnostics_.prorated = method_->last_periods.prorated();
  if (!method_->sampler) return;
  method_->sampler->free_chains();
  options_.ranks ? check_reach() : check_cost_scales();

  // So far the report names the model's variables, and the caller knows only its own.
  const Summaries& summaries = method_->summaries;
  for (int& t : diagnostics_.set_aside) t = summaries.source(t);
  std::erase(diagnostics_.set_aside, -1);
  for (auto& pair : diagnostics_.uninformed)
    pair = {summaries.source(pair[0]), summaries.source(pair[1])};
  std::erase_if(diagnostics_.uninformed, [](const auto& pair) { return pair[0] < 0; });
}

void ArmImputer::check_reach() {
  const auto checks = static_cast<int>(reach_.size());
  for (int t = 0; t < std::ssize(method_->model.variables); ++t) {
    Reach sum;
    for (const std::vector<Reach>& each : reach_)
      sum = {sum.people + each[t].people, sum.beyond + each[t].beyond};
    if (sum.beyond < kLeastBeyond * checks || sum.beyond < kLeastBeyondShare * sum.people) continue;
    const double share = static_cast<double>(sum.beyond) / sum.people;
    diagnostics_.beyond_donors.push_back(
        {method_->summaries.source(t), share, sum.beyond / checks});
  }
}

/// Off ranks, the model's variables are in the caller's places.
void ArmImputer::check_cost_scales() {
  const std::vector<ArmVariable>& variables = method_->model.variables;
  for (int t = 0; t < std::ssize(measured_.variables); ++t) {
    if (variables[t].role == Role::cost && !measured_.variables[t].unanswered.empty()) {
      diagnostics_.costs.push_back({t, variables[t].transform.power});
    }
  }
  const auto checks = static_cast<int>(reach_.size());
  for (int k = 0; k < checks && !options_.matching && !diagnostics_.costs.empty(); ++k) {
    const Completion drawn = completion(k, {});
    for (CostReport& report : diagnostics_.costs) {
      const ArmVariable& variable = variables[report.variable];
      if (variable.amounts.empty() || variable.response < 0) continue;
      report.bounded_share += drawn.bounded_share(report.variable) / checks;
      if (variable.corrected) continue;
      report.replicated_ratio +=
          (drawn.cost_draws(report.variable).replicated_ratio() - 1) / checks;
      // The posterior draws, and the gap between a mean and its model, each vary like a mean.
      const Standardiser observed(variable.amounts);
      report.replicated_se = observed.sd / observed.mean * std::sqrt(2.0 / checks / observed.count);
    }
  }
}

void ArmImputer::keep_values(int k) {
  const bool is_checked = k < std::ssize(reach_) && options_.ranks;
  if (kept_.empty() && !is_checked) return;
  std::vector<Reach> reach;
  const Imputation drawn = draw(k, is_checked ? reach_[k] : reach);
  if (kept_.empty()) return;
  kept_[k].reserve(missing_count(measured_) + measured_.follow_up.censored.size());
  for (std::size_t t = 0; t < drawn.values.size(); ++t) {
    for (const int row : measured_.variables[t].missing) kept_[k].push_back(drawn.values[t][row]);
  }
  for (const int row : measured_.follow_up.censored) kept_[k].push_back(drawn.death[row]);
}

Imputation ArmImputer::complete(int k) const {
  std::vector<Reach> reach;
  if (kept_.empty() && method_) return draw(k, reach);
  Imputation found{std::vector<Eigen::ArrayXd>(measured_.variables.size()),
                   measured_.follow_up.death};
  if (kept_.empty()) return found;
  auto next = kept_[k].begin();
  for (std::size_t t = 0; t < found.values.size(); ++t) {
    const Measure& variable = measured_.variables[t];
    if (!variable.missing.empty()) found.values[t] = variable.values;
    for (const int row : variable.missing) found.values[t][row] = *next++;
  }
  for (const int row : measured_.follow_up.censored) found.death[row] = *next++;
  return found;
}

Completion ArmImputer::completion(int k, const Circumstances& given) const {
  const Sampler& sampler = *method_->sampler;
  return {method_->model, sampler.sums(), sampler.draw(k), given,
          stream(options_, arm_, Stream::rows, k)};
}

Imputation ArmImputer::draw(int k, std::vector<Reach>& reach) const {
  Random random = stream(options_, arm_, Stream::people, k);
  Circumstances given{&measured_.follow_up, {}, bootstrap_weights(measured_.people(), random)};
  given.death = method_->survival.draw(given.weights, random);
  std::vector<Eigen::ArrayXd> summaries;
  if (method_->sampler) {
    Completion drawn = completion(k, given);
    reach = drawn.reach();
    summaries = drawn.take();
  }
  Imputation found{method_->summaries.expand(std::move(summaries), given.weights, random),
                   std::move(given.death)};
  method_->last_periods.fit(found, random);
  return found;
}

}  // namespace crtcea::detail
