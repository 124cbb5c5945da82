#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "imputation/completion.hpp"
#include "imputation/monitor.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

/// One arm's imputation model, its chains, and in the end the draws that were kept.
///
/// The `run_` and `keep_` calls for different chains or imputations may run at the same time.
class ArmImputer {
 public:
  ArmImputer(const ImputationData& data, const ImputationOptions& options, int arm);
  /// For imputations that were made elsewhere: each one's missing values, variable by variable.
  ArmImputer(const ImputationData& data, std::vector<std::vector<double>> values);
  ArmImputer(const ArmImputer&) = delete;
  ArmImputer& operator=(const ArmImputer&) = delete;
  ~ArmImputer() = default;

  [[nodiscard]] bool is_burning_in() const { return window_ > 0; }
  /// Runs a chain through the current window, recording it.
  void run_window(int chain, Runner& runner);
  /// Tests the window that every chain has run, and ends the burn-in or doubles the window.
  void judge_window();
  /// Takes a chain's share of the imputations.
  void keep_draws(int chain, Runner& runner);
  /// Frees the chains and checks the cost scales.
  void finish();

  /// Draws imputation k now and keeps its values, if all of them together take little memory.
  /// Several analyses of the same imputations then share the work.
  void keep_values(int k);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Diagnostics& diagnostics() const { return diagnostics_; }
  [[nodiscard]] const ImputationModel& model() const { return model_; }
  /// Imputation k's values of each variable; empty for a variable with nothing missing.
  [[nodiscard]] std::vector<Eigen::ArrayXd> complete(int k) const;

 private:
  enum Stream : std::uint8_t { kChain, kRows };

  [[nodiscard]] Random stream(Stream kind, int index) const;
  [[nodiscard]] int recorded() const;
  [[nodiscard]] std::vector<Eigen::ArrayXd> draw_values(int k) const;
  void advance(int chain, int iterations, Runner& runner);

  std::string name_;
  ImputationOptions options_;
  int arm_ = 0;
  Diagnostics diagnostics_;
  ImputationModel model_;
  std::unique_ptr<PatternSums> sums_;
  Monitor monitor_;
  std::vector<std::unique_ptr<Chain>> chains_;
  int window_ = 0;
  MatrixXd window_draws_;  ///< Chain after chain down the rows, a column for each parameter.
  std::vector<Draw> draws_;
  /// For each imputation, the missing values variable by variable. Empty unless they are kept.
  std::vector<std::vector<double>> kept_;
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
