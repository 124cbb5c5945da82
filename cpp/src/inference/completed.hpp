#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "crtcea/analysis.hpp"
#include "imputation/arm_imputer.hpp"
#include "inference/tame_scale.hpp"

namespace crtcea::detail {

/// A departure from missing at random in the items of one visit. For anybody who lacks any of them,
/// the weighted sum y of their imputed items becomes scale·y + shift, so it does not matter into
/// how many items a cost is split. A cost that was never observed to be negative stops at 0.
struct VisitDeparture {
  int arm = 0;
  std::vector<Term> items;  ///< Each with its price, which is positive.
  double scale = 1;
  double shift = 0;
};

/// One arm's variables in one imputation, after any departures.
class CompletedArm {
 public:
  /// With `draw` false, only the variables that lack nothing may be read.
  CompletedArm(const ArmImputer& imputer, const std::vector<VisitDeparture>& departures, int arm,
               int k, bool draw);

  const Eigen::ArrayXd& operator[](int variable) const {
    const Eigen::ArrayXd& own = filled_.values[variable];
    return own.size() > 0 ? own : arm_->variables[variable].values;
  }
  /// With any that were imputed. It is empty if no deaths were given.
  [[nodiscard]] const Eigen::ArrayXd& death() const { return filled_.death; }

 private:
  void depart(const VisitDeparture& departure);

  const MeasuredArm* arm_;
  Imputation filled_;
};

/// What an analysis from Python may hold beyond a public `Analysis`. Any part may be empty.
struct AnalysisDetails {
  /// Each variable, for further people who are in no arm but belong to the population.
  std::vector<std::vector<double>> unanalysed;
  /// By arm, an amount to add to each person's cost, which is never imputed.
  std::vector<std::vector<double>> known_costs;
  /// The variables that indicate each subgroup but the first.
  std::vector<int> subgroups;
  /// They apply before the analysis's own.
  std::vector<VisitDeparture> departures;
  /// Whether the paper's model takes each skewed covariate of cost on its `TameScale`.
  bool tame = false;
  /// Years from randomisation after which nothing counts. The terms' weights are already cut at it.
  double horizon = kNever;
};

/// The data sets that an estimator is given: imputations, with what an analysis makes of them.
class Completed {
 public:
  /// Throws `InputError` for an arm or a variable that does not exist.
  Completed(Imputations imputations, Analysis analysis, AnalysisDetails details = {});

  [[nodiscard]] int arms() const { return imputations_.arms(); }
  [[nodiscard]] const Analysis& analysis() const { return analysis_; }
  [[nodiscard]] const Grouping& grouping(int arm) const { return measured(arm).grouping; }
  [[nodiscard]] const std::vector<int>& subgroups() const { return details_.subgroups; }
  /// Whether a covariate or a subgroup is imputed in any arm. That moves the population, and so
  /// every mean.
  [[nodiscard]] bool population_varies() const { return population_varies_; }
  /// How many different means an arm has: one if they depend on no imputed value.
  [[nodiscard]] int versions(int arm) const { return versions_[arm]; }
  /// How many different completed data sets the analysis has.
  [[nodiscard]] int versions() const { return std::ranges::max(versions_); }

  /// An arm in imputation k. With `outcomes` false, only its covariates may be read.
  [[nodiscard]] CompletedArm arm(int arm, int k, bool outcomes = true) const;
  static constexpr int kEveryArm = -1;
  static constexpr int kNoArm = -2;
  /// Every arm in imputation k. Only the covariates of those other than `wanted` may be read.
  [[nodiscard]] std::vector<CompletedArm> arms_in(int k, int wanted = kEveryArm) const;
  /// Each person's cost (outcome 0) or effect (outcome 1), from that arm's `values`.
  [[nodiscard]] Eigen::ArrayXd total(const CompletedArm& values, int arm, int outcome) const;
  /// A covariate for the people to whom means are standardised: every arm's, then the unanalysed.
  [[nodiscard]] Eigen::ArrayXd population(const std::vector<CompletedArm>& arms,
                                          int variable) const;
  /// The `TameScale` of each covariate of cost that would have one.
  [[nodiscard]] std::vector<std::optional<TameScale>> tame_scales() const;
  /// That of the covariate of cost at this place, if the model takes it on one.
  [[nodiscard]] std::optional<TameScale> scale_of(std::size_t place) const {
    return scales_.empty() ? std::nullopt : scales_[place];
  }
  /// To start an error's message.
  [[nodiscard]] std::string name(int arm, int k) const;

 private:
  [[nodiscard]] const MeasuredArm& measured(int arm) const {
    return imputations_.imputer(arm).measured();
  }
  /// Throws `InputError` if the arm has no such variable.
  [[nodiscard]] bool is_incomplete(int arm, int variable) const;

  Imputations imputations_;
  Analysis analysis_;
  AnalysisDetails details_;
  bool population_varies_ = false;
  std::vector<int> versions_;
  std::vector<std::optional<TameScale>> scales_;
};

/// As the public `fit_imputed`, with `options` in place of the analysis's own.
std::vector<std::vector<ArmFit>> fit_completed(const Completed& data, const FitOptions& options,
                                               const RunControl& control);

}  // namespace crtcea::detail
