#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "crtcea/model.hpp"

namespace crtcea {

// Empty braces let a host leave a field out of its own braces, and draw no compiler's warning.
// NOLINTBEGIN(readability-redundant-member-init)

/// The most responses in one imputation model. With `ImputationOptions::ranks`, a visit's costs
/// count as at most four. Otherwise each counts, and a cost with zeros counts as two.
inline constexpr int kMaxResponses = 64;

enum class Role : std::uint8_t {
  cost,       ///< Imputed on `CostScale`, with its zeros as a part of their own.
  effect,     ///< Imputed as it is.
  auxiliary,  ///< A predictor if complete. Otherwise imputed, with values that were observed.
};

/// Planned times, in years from randomisation. A utility has its visit's time as both.
struct Period {
  double start = 0;
  double end = 0;

  bool operator==(const Period&) const = default;
};

/// The questionnaire from which a utility was scored, so that one skipped answer can be filled in.
struct Answers {
  /// For each question, each person's level from 1 up. NaN is no answer.
  std::vector<Column> levels{};
  /// For each level, the utility that somebody who skipped just one question would have had with
  /// that answer. It is NaN for everybody else.
  std::vector<Column> utilities{};
};

struct Variable {
  std::string name;  ///< For messages and diagnostics.
  Column values;     ///< NaN is missing.
  Role role = Role::auxiliary;
  /// Neighbouring auxiliaries with the same number above 0 are the 0/1 indicators of one category,
  /// its reference level left out. They are missing together, and at most one is imputed as 1.
  int category = 0;
  /// A cost's weight in the total of its visit: its price, if it is a count.
  double matching_weight = 1;
  /// With `ImputationOptions::ranks`, costs with the same number from 0 up are the items of one
  /// visit, and are imputed through their total. A cost with no number is imputed on its own.
  int visit = -1;
  /// Costs with the same number from 0 up are one item at different visits.
  int item = -1;
  /// When a cost accrued, or a utility was measured. Only deaths and own visit times need it.
  std::optional<Period> period{};
  /// Whether it is a 0/1 indicator of a subgroup that will have estimates of its own.
  bool subgroup = false;
  Answers answers{};
  /// For a cost, 1 for each person who said that they used it, and 0 or NaN for the others. A
  /// user's blank is imputed from the amounts of other users. It may be empty.
  Column users{};
};

/// Each person's own time of the visit that was planned at `planned`.
struct VisitTimes {
  double planned = 0;
  Column own{};
};

/// One arm with values missing. Each arm has its own imputation model.
struct ImputationData {
  std::string name;  ///< For messages.
  Clusters cluster;
  std::vector<Variable> variables;
  /// Years from randomisation to death, or NaN. Values after a death are 0. It may be empty.
  Column death{};
  /// Years to which somebody with no death is known to have lived, or NaN if to the end. Whether
  /// and when they died after that is imputed. A cost that is recorded for the period in which they
  /// were last seen is only its part until then. It may be empty.
  Column last_seen{};
  std::vector<VisitTimes> own_times{};
  /// At most two further levels within `cluster`, from the larger units to the smaller. Each has a
  /// unit for every person, numbered from 0 through the whole arm, and a unit lies within one unit
  /// of the level before. Each level gets random intercepts in multilevel imputation, unless it has
  /// the same units as the level before, or one person in every unit. The estimators ignore them.
  std::vector<Clusters> subclusters{};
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

/// A variable whose missing people are predicted to lie beyond everybody who has it.
struct BeyondDonors {
  int variable = 0;  ///< For a visit's items, the first of them.
  double share = 0;  ///< Of the people who lack it.
  int people = 0;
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
  std::vector<BeyondDonors> beyond_donors{};
  /// Costs that too few people have for the period of their death. A blank there is a survivor's
  /// use, times the share of the period that was lived.
  std::vector<int> prorated{};
};

// NOLINTEND(readability-redundant-member-init)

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
  /// Each person's time of death in imputation `k`: infinite for the living, and empty if the arm
  /// was given no deaths.
  [[nodiscard]] std::vector<double> deaths(int arm, int k) const;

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
