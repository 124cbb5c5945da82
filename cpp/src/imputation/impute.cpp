#include <utility>

#include "imputation/arm_imputer.hpp"

namespace crtcea {
namespace {

using detail::ArmImputer;

constexpr int kMostImputations = 10000;

void check_imputation_options(const ImputationOptions& options) {
  if (options.imputations < 2 || options.imputations > kMostImputations) {
    throw InputError("imputations is " + std::to_string(options.imputations) +
                     ". Give a number from 2 to " + std::to_string(kMostImputations) + ".");
  }
  if (options.ranks && (options.matching || options.cost_scale != CostScale::box_cox)) {
    throw InputError("Imputation by ranks has its own scale and matching. Leave out one of them.");
  }
  if (options.chains < 2 || options.chains > 64) throw InputError("chains must be from 2 to 64.");
  if (options.first_window < 8 || options.first_window > 1000000) {
    throw InputError("first_window must be from 8 to a million.");
  }
}

/// With one person in each cluster, the multilevel model is the single-level one. Its two variances
/// could not be told apart, so its chains would never settle.
ImputationOptions options_for(const ImputationData& arm, ImputationOptions options) {
  const detail::Grouping grouping = detail::group_rows(arm.cluster);
  options.multilevel = options.multilevel && grouping.clusters() < grouping.rows();
  return options;
}

}  // namespace

Imputations impute(const std::vector<ImputationData>& arms, const ImputationOptions& options,
                   const RunControl& control) {
  check_imputation_options(options);
  detail::Runner runner(control);
  const auto count = static_cast<int>(arms.size());
  std::vector<std::shared_ptr<ArmImputer>> imputers(count);
  // Runs work(arm, part) for `parts` parts of each listed arm, naming the arm in any error.
  const auto run = [&](std::string_view stage, const std::vector<int>& listed, int parts,
                       const auto& work) {
    runner.for_each(stage, static_cast<int>(listed.size()) * parts, [&](int task) {
      const int arm = listed[task / parts];
      detail::with_context([&] { return "Arm '" + arms[arm].name + "'"; },
                           [&] { work(arm, task % parts); });
    });
  };

  std::vector<int> all(count);
  for (int arm = 0; arm < count; ++arm) all[arm] = arm;
  run("Preparing", all, 1, [&](int arm, int) {
    imputers[arm] = std::make_shared<ArmImputer>(arms[arm], options_for(arms[arm], options), arm);
  });
  std::vector<int> burning = all;
  while (true) {
    std::erase_if(burning, [&](int arm) { return !imputers[arm]->is_burning_in(); });
    if (burning.empty()) break;
    run("Burning in", burning, options.chains,
        [&](int arm, int chain) { imputers[arm]->run_window(chain, runner); });
    run("Burning in", burning, 1, [&](int arm, int) { imputers[arm]->judge_window(); });
  }
  run("Imputing", all, options.chains,
      [&](int arm, int chain) { imputers[arm]->keep_draws(chain, runner); });
  run("Drawing", all, options.imputations, [&](int arm, int k) { imputers[arm]->keep_values(k); });
  run("Checking", all, 1, [&](int arm, int) { imputers[arm]->finish(); });
  return {{imputers.begin(), imputers.end()}, options.imputations};
}

Imputations::Imputations(std::vector<std::shared_ptr<const ArmImputer>> arms, int size)
    : arms_(std::move(arms)), size_(size) {}

const ArmImputer& Imputations::imputer(int arm) const {
  if (arm < 0 || arm >= arms()) throw InputError("There is no arm " + std::to_string(arm) + ".");
  return *arms_[arm];
}

const Diagnostics& Imputations::diagnostics(int arm) const { return imputer(arm).diagnostics(); }

std::vector<std::vector<double>> Imputations::completed(int arm, int k) const {
  if (k < 0 || k >= size_) throw InputError("There is no imputation " + std::to_string(k) + ".");
  const std::vector<Eigen::ArrayXd> filled = imputer(arm).complete(k);
  std::vector<std::vector<double>> result;
  for (std::size_t t = 0; t < filled.size(); ++t) {
    const auto& values =
        filled[t].size() > 0 ? filled[t] : imputer(arm).model().variables[t].values;
    result.emplace_back(values.begin(), values.end());
  }
  return result;
}

}  // namespace crtcea
