#pragma once

#include <memory>
#include <string>
#include <vector>

#include "imputation/completion.hpp"
#include "imputation/last_periods.hpp"
#include "imputation/sampler.hpp"
#include "imputation/summaries.hpp"
#include "imputation/survival.hpp"

namespace crtcea::detail {

/// One arm's data, and the way to each of its imputations.
///
/// An imputation draws the deaths of the censored, then the model's summaries under one posterior
/// draw, then users' blanks and the items behind the summaries, and last the periods that a death
/// or censoring cut short.
class ArmImputer {
 public:
  /// It has no imputations until it is prepared and its sampler has run, or they are supplied.
  explicit ArmImputer(const ImputationData& data) : measured_(data) {}
  ArmImputer(const ArmImputer&) = delete;
  ArmImputer& operator=(const ArmImputer&) = delete;
  ~ArmImputer() = default;

  /// For imputations that were made elsewhere: each one's missing values variable by variable, and
  /// then, if anybody is censored, every person's time of death.
  void supply(std::vector<std::vector<double>> values);

  /// `data` is what it was made from, and `arm` its place among `arms`.
  void prepare(const ImputationData& data, const ImputationOptions& options,
               const std::vector<const MeasuredArm*>& arms, int arm);
  /// Null if no model is needed.
  [[nodiscard]] Sampler* sampler() { return method_ ? method_->sampler.get() : nullptr; }
  /// Draws imputation k now and keeps its values, if all of them together take little memory.
  /// Several analyses of the same imputations then share the work. It may run for several k at
  /// once.
  void keep_values(int k);
  /// Frees the chains, and completes the diagnostics.
  void finish();

  [[nodiscard]] const MeasuredArm& measured() const { return measured_; }
  [[nodiscard]] const Diagnostics& diagnostics() const { return diagnostics_; }
  [[nodiscard]] Imputation complete(int k) const;

 private:
  struct Method {
    Method(const MeasuredArm& measured, const ImputationData& data,
           const ImputationOptions& options, const std::vector<const MeasuredArm*>& arms,
           Diagnostics& report);

    Survival survival;
    Users users;
    Summaries summaries;
    ImputationModel model;
    LastPeriods last_periods;
    std::unique_ptr<Sampler> sampler;
  };

  [[nodiscard]] Completion completion(int k, const Circumstances& given) const;
  /// It sets `reach`, if there is a model.
  [[nodiscard]] Imputation draw(int k, std::vector<Reach>& reach) const;
  void check_cost_scales();
  void check_reach();

  MeasuredArm measured_;
  ImputationOptions options_;
  int arm_ = 0;
  Diagnostics diagnostics_;
  std::unique_ptr<Method> method_;  ///< Null if nothing is to be drawn.
  /// For each imputation, the missing values variable by variable, and then the deaths of the
  /// censored. Empty unless they are kept.
  std::vector<std::vector<double>> kept_;
  std::vector<std::vector<Reach>> reach_;  ///< In the first few imputations.
};

/// Runs `work`, and starts the message of any error with `context()`.
template <class Context, class Work>
auto with_context(const Context& context, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(context() + ": " + error.what());
  } catch (const ConvergenceError& error) {
    throw ConvergenceError(context() + ": " + error.what());
  }
}

}  // namespace crtcea::detail
