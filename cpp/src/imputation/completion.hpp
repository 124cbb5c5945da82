#pragma once

#include <vector>

#include "imputation/cost_draws.hpp"
#include "imputation/donors.hpp"

namespace crtcea::detail {

/// One completed data set, from one posterior draw: `NormalRows`, turned into the variables' own
/// values. Each variable that must take observed values is drawn again, by matching on its mean
/// given the rest.
class Completion {
 public:
  Completion(const ImputationModel& model, const PatternSums& sums, const Draw& draw,
             const Circumstances& given, Random random);

  /// Each variable's values, with those that were missing filled in; empty if none was.
  std::vector<Eigen::ArrayXd> take() { return std::move(values_); }

  /// By variable, under matching on ranks.
  [[nodiscard]] const std::vector<Reach>& reach() const { return reach_; }
  /// The share of the variable's Normal draws that had to be brought into range.
  [[nodiscard]] double bounded_share(int variable) const { return bounded_shares_[variable]; }
  /// For a cost that has `amounts` and a `response`.
  [[nodiscard]] CostDraws cost_draws(int t) const;

 private:
  /// Gives each recipient a donor's response and `copy`s the value from donor to recipient. The
  /// first of `unknown` is that response, and the others are left out of its prediction.
  template <class Copy>
  void match(const std::vector<int>& unknown, const std::vector<int>& recipients, const Copy& copy);

  void take_turns(const Circumstances& given);
  void draw_zeros();
  void draw_amounts();
  /// Fills the outcomes, or the auxiliaries, that are not filled yet.
  void fill(bool outcomes);
  void fill_single(int t);
  void fill_category(int first, int count);
  void fill_cluster_level(int first, int count);

  const ImputationModel* model_;
  Random random_;
  NormalRows rows_;
  std::vector<Eigen::ArrayXd> values_;  ///< Empty for a complete variable; NaN until it is filled.
  std::vector<int> settled_;            ///< The responses that have their final values.
  std::vector<double> bounded_shares_;
  std::vector<Reach> reach_;
  /// For `CostDraws`. All costs share them, so that visits move together.
  Eigen::ArrayXd weights_;
};

}  // namespace crtcea::detail
