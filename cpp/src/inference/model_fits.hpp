#pragma once

#include <atomic>
#include <vector>

#include "inference/completed.hpp"
#include "model/fit.hpp"

namespace crtcea::detail {

/// The bivariate model, fitted to each arm of each completed data set.
///
/// A large trial's imputations are not kept, and drawing one takes longer than fitting it. So
/// another estimator can `offer` each one while it has it, and `finish` does whatever is left.
class ModelFits {
 public:
  ModelFits(Completed data, const FitOptions& options);

  /// `arms` are those of imputation k. The first imputation must come before any other, and those
  /// may then come at the same time. A fit that fails is left for `finish` to report.
  void offer(int k, const std::vector<CompletedArm>& arms, Runner& runner);
  /// As the public `fit_imputed`.
  std::vector<std::vector<ArmFit>> finish(const RunControl& control);

 private:
  void fit(int arm, int k, const std::vector<CompletedArm>& arms, Runner& runner);

  Completed data_;
  FitOptions options_;
  std::vector<std::vector<ArmFit>> fits_;  ///< One that is still to be made has no people.
  /// By arm. Every later fit starts from the first, so that none depends on the order of the work.
  std::vector<WarmStart> first_;
  std::atomic<bool> has_failed_ = false;
};

}  // namespace crtcea::detail
