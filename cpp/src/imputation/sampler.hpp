#pragma once

#include <memory>
#include <vector>

#include "imputation/monitor.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

enum class Stream : std::uint8_t { chain, rows, people };

/// The random numbers of one chain, or of one part of an imputation.
Random stream(const ImputationOptions& options, int arm, Stream kind, int index);

/// The chains of one arm's model, and in the end the draws that were kept.
///
/// The calls for different chains may run at the same time.
class Sampler {
 public:
  /// `model` and `report` must outlive it.
  Sampler(const ImputationModel& model, const ImputationOptions& options, int arm,
          Diagnostics& report);

  [[nodiscard]] bool is_burning_in() const { return window_ > 0; }
  /// Runs a chain through the current window, recording it.
  void run_window(int chain, Runner& runner);
  /// Tests the window that every chain has run, and ends the burn-in or doubles the window.
  void judge_window();
  /// Takes a chain's share of the imputations.
  void keep_draws(int chain, Runner& runner);
  void free_chains() { chains_.clear(); }

  [[nodiscard]] const PatternSums& sums() const { return sums_; }
  [[nodiscard]] const Draw& draw(int k) const { return draws_[k]; }

 private:
  [[nodiscard]] int recorded() const;
  void advance(int chain, int iterations, Runner& runner);

  const ImputationModel* model_;
  ImputationOptions options_;
  int arm_;
  Diagnostics* report_;
  PatternSums sums_;
  Monitor monitor_;
  std::vector<std::unique_ptr<Chain>> chains_;
  int window_;
  MatrixXd window_draws_;  ///< Chain after chain down the rows, a column for each parameter.
  std::vector<Draw> draws_;
};

}  // namespace crtcea::detail
