#pragma once

#include <deque>
#include <vector>

#include "inference/completed.hpp"

namespace crtcea::detail {

/// One arm of one completed data set, as the paper's model takes it.
class ArmVersion {
 public:
  ArmVersion(const Completed& completed, int arm, int k) {
    const Analysis& analysis = completed.analysis();
    arms_.reserve(completed.arms());
    for (int each = 0; each < completed.arms(); ++each) {
      arms_.push_back(completed.arm(each, k, each == arm));
    }
    const auto kept = [&](Eigen::ArrayXd values) {
      return view(columns_.emplace_back(std::move(values)));
    };
    const auto covariates = [&](const std::vector<int>& variables) {
      Covariates result;
      for (const int variable : variables) {
        result.columns.push_back(view(arms_[arm][variable]));
        result.population.push_back(kept(completed.population(arms_, variable)));
      }
      return result;
    };
    data_ = {kept(completed.total(arms_[arm], arm, 0)), kept(completed.total(arms_[arm], arm, 1)),
             completed.grouping(arm).of_row, covariates(analysis.cost_covariates),
             covariates(analysis.effect_covariates)};
    Covariates& of_cost = data_.cost_covariates;
    for (std::size_t j = 0; j < of_cost.columns.size(); ++j) {
      const std::optional<TameScale> scale = completed.scale_of(j);
      if (!scale) continue;
      of_cost.columns[j] = kept((*scale)(as_array(of_cost.columns[j])));
      of_cost.population[j] = kept((*scale)(as_array(of_cost.population[j])));
    }
    if (analysis.cost_covariates.empty() && analysis.effect_covariates.empty()) {
      arms_.clear();  // Only the totals are needed from here on.
    }
  }
  ArmVersion(const ArmVersion&) = delete;
  ArmVersion& operator=(const ArmVersion&) = delete;
  ~ArmVersion() = default;

  /// It points into this object.
  [[nodiscard]] const ArmData& data() const { return data_; }

 private:
  std::vector<CompletedArm> arms_;
  std::deque<Eigen::ArrayXd> columns_;
  ArmData data_;
};

}  // namespace crtcea::detail
