#pragma once

#include <deque>
#include <vector>

#include "inference/completed.hpp"

namespace crtcea::detail {

/// One arm of one completed data set, as the paper's model takes it.
class ArmVersion {
 public:
  ArmVersion(const Completed& completed, int arm, int k)
      : ArmVersion(completed, arm, completed.arms_in(k, arm)) {}
  /// From every arm of that data set.
  ArmVersion(const Completed& completed, int arm, const std::vector<CompletedArm>& arms) {
    const Analysis& analysis = completed.analysis();
    const auto kept = [&](Eigen::ArrayXd values) {
      return view(columns_.emplace_back(std::move(values)));
    };
    const auto covariates = [&](const std::vector<int>& variables) {
      Covariates result;
      for (const int variable : variables) {
        result.columns.push_back(kept(arms[arm][variable]));
        result.population.push_back(kept(completed.population(arms, variable)));
      }
      return result;
    };
    data_ = {kept(completed.total(arms[arm], arm, 0)), kept(completed.total(arms[arm], arm, 1)),
             completed.grouping(arm).of_row, covariates(analysis.cost_covariates),
             covariates(analysis.effect_covariates)};
    Covariates& of_cost = data_.cost_covariates;
    for (std::size_t j = 0; j < of_cost.columns.size(); ++j) {
      const std::optional<TameScale> scale = completed.scale_of(j);
      if (!scale) continue;
      of_cost.columns[j] = kept((*scale)(as_array(of_cost.columns[j])));
      of_cost.population[j] = kept((*scale)(as_array(of_cost.population[j])));
    }
  }
  ArmVersion(const ArmVersion&) = delete;
  ArmVersion& operator=(const ArmVersion&) = delete;
  ~ArmVersion() = default;

  /// It points into this object.
  [[nodiscard]] const ArmData& data() const { return data_; }

 private:
  std::deque<Eigen::ArrayXd> columns_;
  ArmData data_;
};

}  // namespace crtcea::detail
