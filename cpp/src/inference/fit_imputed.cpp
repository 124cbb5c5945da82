// The paper's model, fitted to each arm of each completed data set.
#include <utility>

#include "inference/arm_version.hpp"
#include "model/arm_model.hpp"
#include "model/fit.hpp"

namespace crtcea {
namespace detail {
namespace {

ArmFit fit_version(const Completed& data, int arm, int k, const FitOptions& options,
                   Runner& runner) {
  const Grouping& grouping = data.grouping(arm);
  return fit_arm(ArmVersion(data, arm, k).data(), options, runner,
                 grouping.clusters() < grouping.rows());
}

}  // namespace

std::vector<std::vector<ArmFit>> fit_completed(const Completed& data, const FitOptions& options,
                                               const RunControl& control) {
  check_options(options, !data.analysis().cost_covariates.empty());
  std::vector<std::vector<ArmFit>> fits(data.arms());
  std::vector<std::pair<int, int>> tasks;
  for (int arm = 0; arm < data.arms(); ++arm) {
    fits[arm].resize(data.versions(arm));
    for (int k = 0; k < data.versions(arm); ++k) tasks.emplace_back(arm, k);
  }
  Runner runner(control);
  runner.for_each("Fitting", static_cast<int>(tasks.size()), [&](int task) {
    const int arm = tasks[task].first;
    const int k = tasks[task].second;
    fits[arm][k] = with_context([&] { return data.name(arm, k); },
                                [&] { return fit_version(data, arm, k, options, runner); });
  });
  return fits;
}

}  // namespace detail

std::vector<std::vector<ArmFit>> fit_imputed(const Imputations& imputations,
                                             const Analysis& analysis, const RunControl& control) {
  return detail::fit_completed({imputations, analysis}, analysis.fit, control);
}

}  // namespace crtcea
