#include "inference/model_fits.hpp"

#include <utility>

#include "inference/arm_version.hpp"
#include "model/arm_model.hpp"

namespace crtcea {
namespace detail {

ModelFits::ModelFits(Completed data, const FitOptions& options)
    : data_(std::move(data)), options_(options), first_(data_.arms()) {
  for (int arm = 0; arm < data_.arms(); ++arm) fits_.emplace_back(data_.versions(arm));
}

void ModelFits::fit(int arm, int k, const std::vector<CompletedArm>& arms, Runner& runner) {
  const Grouping& grouping = data_.grouping(arm);
  WarmStart warm = first_[arm];
  fits_[arm][k] = fit_arm(ArmVersion(data_, arm, arms).data(), options_, runner,
                          grouping.clusters() < grouping.rows(), warm);
  if (k == 0) first_[arm] = std::move(warm);
}

void ModelFits::offer(int k, const std::vector<CompletedArm>& arms, Runner& runner) {
  try {
    for (int arm = 0; arm < data_.arms() && !has_failed_; ++arm) {
      if (k < data_.versions(arm) && fits_[arm][k].people == 0) fit(arm, k, arms, runner);
    }
  } catch (const InputError&) {
    has_failed_ = true;
  } catch (const ConvergenceError&) {
    has_failed_ = true;
  }
}

std::vector<std::vector<ArmFit>> ModelFits::finish(const RunControl& control) {
  check_options(options_, !data_.analysis().cost_covariates.empty());
  Runner runner(control);
  for (const bool is_first : {true, false}) {
    std::vector<std::pair<int, int>> tasks;
    for (int arm = 0; arm < data_.arms(); ++arm) {
      for (int k = 0; k < data_.versions(arm); ++k) {
        if (is_first == (k == 0) && fits_[arm][k].people == 0) tasks.emplace_back(arm, k);
      }
    }
    runner.for_each("Fitting", static_cast<int>(tasks.size()), [&](int task) {
      const int arm = tasks[task].first;
      const int k = tasks[task].second;
      with_context([&] { return data_.name(arm, k); },
                   [&] { fit(arm, k, data_.arms_in(k, arm), runner); });
    });
  }
  return fits_;
}

std::vector<std::vector<ArmFit>> fit_completed(const Completed& data, const FitOptions& options,
                                               const RunControl& control) {
  return ModelFits(data, options).finish(control);
}

}  // namespace detail

std::vector<std::vector<ArmFit>> fit_imputed(const Imputations& imputations,
                                             const Analysis& analysis, const RunControl& control) {
  return detail::fit_completed({imputations, analysis}, analysis.fit, control);
}

}  // namespace crtcea
