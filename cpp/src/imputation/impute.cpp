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

detail::Imputation imputation(const Imputations& all, int arm, int k) {
  if (k < 0 || k >= all.size())
    throw InputError("There is no imputation " + std::to_string(k) + ".");
  return all.imputer(arm).complete(k);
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
  std::vector<const detail::MeasuredArm*> measured(count);
  run("Preparing", all, 1, [&](int arm, int) {
    imputers[arm] = std::make_shared<ArmImputer>(arms[arm]);
    measured[arm] = &imputers[arm]->measured();
  });
  run("Preparing", all, 1,
      [&](int arm, int) { imputers[arm]->prepare(arms[arm], options, measured, arm); });
  const auto sampler = [&](int arm) { return imputers[arm]->sampler(); };
  std::vector<int> modelled = all;
  std::erase_if(modelled, [&](int arm) { return sampler(arm) == nullptr; });
  for (std::vector<int> burning = modelled; !burning.empty();) {
    run("Burning in", burning, options.chains,
        [&](int arm, int chain) { sampler(arm)->run_window(chain, runner); });
    run("Burning in", burning, 1, [&](int arm, int) { sampler(arm)->judge_window(); });
    std::erase_if(burning, [&](int arm) { return !sampler(arm)->is_burning_in(); });
  }
  run("Imputing", modelled, options.chains,
      [&](int arm, int chain) { sampler(arm)->keep_draws(chain, runner); });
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
  const std::vector<Eigen::ArrayXd> filled = imputation(*this, arm, k).values;
  std::vector<std::vector<double>> result;
  for (std::size_t t = 0; t < filled.size(); ++t) {
    const auto& values =
        filled[t].size() > 0 ? filled[t] : imputer(arm).measured().variables[t].values;
    result.emplace_back(values.begin(), values.end());
  }
  return result;
}

std::vector<double> Imputations::deaths(int arm, int k) const {
  const Eigen::ArrayXd death = imputation(*this, arm, k).death;
  return {death.begin(), death.end()};
}

}  // namespace crtcea
