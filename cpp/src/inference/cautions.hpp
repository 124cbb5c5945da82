// The warnings and refusals of `analyse`, in words for a C++ host. rules.hpp says when each is due.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "crtcea/net_benefit.hpp"
#include "inference/rules.hpp"

namespace crtcea::detail {

/// Collects the warnings of one analysis, each once, in the words of its arms and variables.
class Cautions {
 public:
  /// Both must outlive it.
  Cautions(const std::vector<ImputationData>& arms, const Analysis& analysis)
      : arms_(&arms), analysis_(&analysis) {}

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// " in arm 'name'", or nothing for an arm of -1.
  [[nodiscard]] std::string where(int arm) const;

  void check_imputation(int arm, const Diagnostics& report);
  /// Of each covariate on which adjustment must reach beyond an arm's own data.
  void check_overlap(bool common_slopes);
  /// `place` is among the covariates that `analysis` has for the cost (outcome 0) or the effect
  /// (outcome 1). `among` may say where, and `within` names any sites or periods.
  void note_aliased(const Analysis& analysis, int arm, int outcome, int place,
                    const std::string& among = "", const std::string& within = "");
  /// Whether the identity link gives too many of an arm's clusters a negative mean cost. If so it
  /// warns, and ends with `remedy`.
  bool check_link(int arm, const std::vector<ArmFit>& fits, const std::string& remedy);
  /// Throws `InputError` if the data contradict the model's `mean` cost. `standardised` is the
  /// arm's mean over participants, or NaN.
  void check_fits(int arm, const std::vector<ArmFit>& fits, double mean, double standardised);
  /// Whether `check_fits` would throw.
  [[nodiscard]] bool is_absurd(const std::vector<ArmFit>& fits, double mean,
                               double standardised) const;
  /// Of a covariate that the model takes on a logarithmic scale.
  void note_tamed(int variable);
  /// For the arm with the fewest clusters among those whose model was fitted to imputations.
  void check_clusters(int arm, int clusters);
  /// Of the increments.
  void check_gap(const CostAndEffect& model, const CostAndEffect& participant);
  /// `fault` is what `describe_unmixed` says of an arm's posterior.
  void check_mixing(int arm, const std::string& fault);
  /// Each takes, for cost and for effect, whether the warning is due.
  void check_sites(const std::array<bool, 2>& varying);
  void check_between(int arm, const std::array<bool, 2>& is_apart);
  void note_no_crossing();

 private:
  void add(const std::string& warning);
  [[nodiscard]] MeanVerdict verdict_on(const std::vector<ArmFit>& fits, double mean,
                                       double standardised) const;
  [[nodiscard]] std::string quoted(int arm, int variable) const;
  [[nodiscard]] std::string runaway_covariate(const std::vector<ArmFit>& fits) const;

  const std::vector<ImputationData>* arms_;
  const Analysis* analysis_;
  std::vector<std::string> warnings_;
};

}  // namespace crtcea::detail
