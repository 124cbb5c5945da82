// The paper's model, fitted to each arm of each completed data set.
#include <utility>

#include "inference/arm_version.hpp"
#include "model/arm_model.hpp"
#include "model/fit.hpp"

namespace crtcea {
namespace detail {
namespace {

ArmFit fit_version(const Completed& data, int arm, int k, const FitOptions& options, Runner& runner,
                   WarmStart& warm) {
  const Grouping& grouping = data.grouping(arm);
  return fit_arm(ArmVersion(data, arm, k).data(), options, runner,
                 grouping.clusters() < grouping.rows(), warm);
}

}  // namespace

std::vector<std::vector<ArmFit>> fit_completed(const Completed& data, const FitOptions& options,
                                               const RunControl& control) {
  check_options(options, !data.analysis().cost_covariates.empty());
  std::vector<std::vector<ArmFit>> fits(data.arms());
  std::vector<std::pair<int, int>> later;
  for (int arm = 0; arm < data.arms(); ++arm) {
    fits[arm].resize(data.versions(arm));
    for (int k = 1; k < data.versions(arm); ++k) later.emplace_back(arm, k);
  }
  Runner runner(control);
  const auto fit = [&](int arm, int k, WarmStart& warm) {
    fits[arm][k] = with_context([&] { return data.name(arm, k); },
                                [&] { return fit_version(data, arm, k, options, runner, warm); });
  };
  // Every later fit starts from its arm's first, so that none depends on the order of the threads.
  std::vector<WarmStart> first(data.arms());
  runner.for_each("Starting", data.arms(), [&](int arm) { fit(arm, 0, first[arm]); });
  runner.for_each("Fitting", static_cast<int>(later.size()), [&](int task) {
    const auto [arm, k] = later[task];
    WarmStart warm = first[arm];
    fit(arm, k, warm);
  });
  return fits;
}

}  // namespace detail

std::vector<std::vector<ArmFit>> fit_imputed(const Imputations& imputations,
                                             const Analysis& analysis, const RunControl& control) {
  return detail::fit_completed({imputations, analysis}, analysis.fit, control);
}

}  // namespace crtcea
