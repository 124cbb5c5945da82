#include "crtcea/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "imputation/arm_imputer.hpp"
#include "model/arm_model.hpp"
#include "model/fit.hpp"

namespace crtcea {
namespace {

using detail::Target;
using detail::view;
using Eigen::ArrayXd;

/// One arm's variables in one imputation, after any departures.
class CompletedArm {
 public:
  CompletedArm(const Imputations& imputations, const Analysis& analysis, int arm, int k, bool draw)
      : targets_(&imputations.imputer(arm).model().targets), filled_(targets_->size()) {
    if (!draw) return;
    filled_ = imputations.imputer(arm).complete(k);
    for (const Departure& departure : analysis.departures) {
      if (departure.arm != arm) continue;
      const Target& target = (*targets_)[departure.variable];
      const bool stops_at_zero = target.role == Role::cost && !(target.values < 0).any();
      for (const int row : target.missing) {
        double& value = filled_[departure.variable][row];
        value = departure.scale * value + departure.shift;
        if (stops_at_zero) value = std::max(value, 0.0);
      }
    }
  }

  const ArrayXd& operator[](int variable) const {
    return filled_[variable].size() > 0 ? filled_[variable] : (*targets_)[variable].values;
  }

  [[nodiscard]] ArrayXd total(const std::vector<Term>& terms) const {
    ArrayXd sum = terms.front().weight * (*this)[terms.front().variable];
    for (std::size_t j = 1; j < terms.size(); ++j) {
      sum += terms[j].weight * (*this)[terms[j].variable];
    }
    return sum;
  }

 private:
  const std::vector<Target>* targets_;
  std::vector<ArrayXd> filled_;
};

/// The arm's covariates, and every arm's end to end, which `storage` owns.
Covariates covariates_of(const std::vector<CompletedArm>& arms, int arm,
                         const std::vector<int>& variables, std::vector<double>& storage) {
  Covariates covariates;
  for (const int variable : variables) {
    covariates.columns.push_back(view(arms[arm][variable]));
    for (const CompletedArm& each : arms) {
      storage.insert(storage.end(), each[variable].begin(), each[variable].end());
    }
  }
  for (std::size_t j = 0; j < variables.size(); ++j) {
    const std::size_t people = storage.size() / variables.size();
    covariates.population.push_back(Column(storage).subspan(j * people, people));
  }
  return covariates;
}

/// Throws `InputError` for an arm or a variable that does not exist.
const Target& target_of(const Imputations& imputations, int arm, int variable) {
  const std::vector<Target>& targets = imputations.imputer(arm).model().targets;
  if (variable < 0 || variable >= std::ssize(targets)) {
    throw InputError("The analysis uses variable " + std::to_string(variable) + ", but arm " +
                     std::to_string(arm) + " has " + std::to_string(targets.size()) + ".");
  }
  return targets[variable];
}

/// It looks at every variable, so that one that does not exist is always refused.
bool any_missing(const Imputations& imputations, int arm, const std::vector<int>& variables) {
  return std::ranges::count_if(variables, [&](int variable) {
           return !target_of(imputations, arm, variable).missing.empty();
         }) > 0;
}

void check_analysis(const Imputations& imputations, const Analysis& analysis) {
  detail::check_options(analysis.fit, !analysis.cost_covariates.empty());
  if (analysis.cost.empty() || analysis.effect.empty()) {
    throw InputError("The cost and the effect each need at least one term.");
  }
  for (const Departure& departure : analysis.departures) {
    target_of(imputations, departure.arm, departure.variable);
    if (!std::isfinite(departure.scale + departure.shift)) {
      throw InputError("A departure's scale and shift must be finite.");
    }
  }
}

}  // namespace

std::vector<std::vector<ArmFit>> fit_imputed(const Imputations& imputations,
                                             const Analysis& analysis, const RunControl& control) {
  check_analysis(imputations, analysis);
  std::vector<int> covariates = analysis.cost_covariates;
  covariates.insert(covariates.end(), analysis.effect_covariates.begin(),
                    analysis.effect_covariates.end());
  std::vector<int> outcomes;
  outcomes.reserve(analysis.cost.size() + analysis.effect.size());
  for (const Term& term : analysis.cost) outcomes.push_back(term.variable);
  for (const Term& term : analysis.effect) outcomes.push_back(term.variable);

  // An imputed covariate in one arm moves the population, and so every arm's means.
  const int arms = imputations.arms();
  bool population_varies = false;
  for (int arm = 0; arm < arms; ++arm) {
    population_varies |= any_missing(imputations, arm, covariates);
  }
  std::vector<std::vector<ArmFit>> fits(arms);
  std::vector<std::pair<int, int>> tasks;
  for (int arm = 0; arm < arms; ++arm) {
    const bool varies = any_missing(imputations, arm, outcomes) || population_varies;
    fits[arm].resize(varies ? imputations.size() : 1);
    for (int k = 0; k < std::ssize(fits[arm]); ++k) tasks.emplace_back(arm, k);
  }

  detail::Runner runner(control);
  runner.for_each("Fitting", static_cast<int>(tasks.size()), [&](int task) {
    const int arm = tasks[task].first;
    const int k = tasks[task].second;
    const bool varies = fits[arm].size() > 1;
    const auto context = [&] {
      return "Arm '" + imputations.imputer(arm).name() + "'" +
             (varies ? ", imputation " + std::to_string(k + 1) : "");
    };
    fits[arm][k] = detail::with_context(context, [&] {
      std::vector<CompletedArm> completed;
      completed.reserve(arms);
      for (int each = 0; each < arms; ++each) {
        completed.emplace_back(imputations, analysis, each, k,
                               each == arm ? varies : population_varies);
      }
      const ArrayXd cost = completed[arm].total(analysis.cost);
      const ArrayXd effect = completed[arm].total(analysis.effect);
      if (covariates.empty()) completed.clear();  // Only the totals are needed from here on.
      std::vector<double> cost_population;
      std::vector<double> effect_population;
      return detail::fit_arm(
          {view(cost), view(effect), imputations.imputer(arm).model().grouping.of_row,
           covariates_of(completed, arm, analysis.cost_covariates, cost_population),
           covariates_of(completed, arm, analysis.effect_covariates, effect_population)},
          analysis.fit, runner);
    });
  });
  return fits;
}

}  // namespace crtcea
