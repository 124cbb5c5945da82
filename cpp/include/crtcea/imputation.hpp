#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "crtcea/model.hpp"

namespace crtcea {

/// The most responses in one imputation model. A cost with zeros counts as two.
inline constexpr int kMaxResponses = 64;

enum class Role : std::uint8_t {
  cost,       ///< Imputed on `CostScale`, with its zeros as a part of their own.
  effect,     ///< Imputed as it is.
  auxiliary,  ///< A predictor if complete. Otherwise imputed, with values that were observed.
};

struct Variable {
  std::string name;  ///< For messages and diagnostics.
  Column values;     ///< NaN is missing.
  Role role = Role::auxiliary;
  /// Neighbouring auxiliaries with the same number above 0 are the 0/1 indicators of one category,
  /// its reference level left out. They are missing together, and at most one is imputed as 1.
  int category = 0;
  /// With `ImputationOptions::ranks`, people are matched on a total of their costs and one of their
  /// effects. This is the variable's weight there, for when their units differ.
  double matching_weight = 1;
};

/// One arm with values missing. Each arm has its own imputation model.
struct ImputationData {
  std::string name;  ///< For messages.
  Clusters cluster;
  std::vector<Variable> variables;
};

enum class CostScale : std::uint8_t {
  box_cox,  ///< With the power fitted in [0, 1]; the identity if some costs are negative.
  log,
  identity,
};

struct ImputationOptions {
  /// A Gibbs sampler with cluster effects; otherwise chained equations that ignore clusters.
  bool multilevel = true;
  CostScale cost_scale = CostScale::box_cox;
  /// Impute costs and effects by predictive mean matching, in place of Normal draws.
  bool matching = false;
  int imputations = 50;
  /// With an arm's place in the list, it keys that arm's random streams.
  std::uint64_t seed = 0;
  int chains = 4;
  /// Iterations a chain in the first test of convergence. Each failed test doubles it.
  int first_window = 150;
  /// The longest window to try before going on with `Diagnostics::converged` false. Chains that
  /// are plainly too slow for it stop sooner.
  int last_window = 9600;
  /// Model every variable as the Normal scores of its ranks, and fill it with observed values from
  /// similar people. It suits any distribution, and takes the place of `cost_scale` and `matching`.
  bool ranks = false;
};

/// One monitored parameter, on the standardised scale, over the last window.
struct Trace {
  std::string name;
  double rhat = 0;            ///< Split R-hat.
  double ess = 0;             ///< Effective sample size, over all chains.
  std::vector<double> draws;  ///< Chain after chain, every `Diagnostics::thinning` iterations.
};

/// How one cost variable was imputed.
struct CostReport {
  int variable = 0;
  double power = 1;  ///< Of Box-Cox: 0 is the logarithm, 1 the identity.
  /// The share of draws that fell outside the allowed range and were brought into it.
  double bounded_share = 0;
  /// The model's mean cost for the people whose cost is known, over their true mean, and its
  /// standard error. Far from 1, the scale does not suit the costs. `box_cox` corrects it to 1.
  double replicated_ratio = 1;
  double replicated_se = 0;
};

struct Diagnostics {
  bool converged = true;
  int chains = 0;   ///< 0 if the arm had nothing to impute.
  int burn_in = 0;  ///< Iterations a chain before its first imputation.
  int spacing = 0;  ///< Iterations between a chain's imputations.
  int thinning = 1;
  std::vector<Trace> traces;
  std::vector<CostReport> costs;
  /// Auxiliaries left out: constant, or determined by those before them.
  std::vector<int> set_aside;
  /// (auxiliary, variable): the people with that variable observed cannot show how it depends on
  /// that auxiliary, so it does not.
  std::vector<std::array<int, 2>> uninformed;
};

namespace detail {
class ArmImputer;
}

/// Posterior draws from which completed data sets are made on demand, so that memory is bounded
/// whatever the rows × imputations. Copies are cheap, and any number of threads may read one.
class Imputations {
 public:
  Imputations(std::vector<std::shared_ptr<const detail::ArmImputer>> arms, int size);

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int arms() const { return static_cast<int>(arms_.size()); }
  [[nodiscard]] const Diagnostics& diagnostics(int arm) const;
  /// The arm's variables in imputation `k`. Observed values are untouched.
  [[nodiscard]] std::vector<std::vector<double>> completed(int arm, int k) const;

  /// For the library's own use.
  [[nodiscard]] const detail::ArmImputer& imputer(int arm) const;

 private:
  std::vector<std::shared_ptr<const detail::ArmImputer>> arms_;
  int size_;
};

/// Copies what it needs of the data. Throws `InputError` or `ConvergenceError`.
Imputations impute(const std::vector<ImputationData>& arms, const ImputationOptions& options = {},
                   const RunControl& control = {});

}  // namespace crtcea
