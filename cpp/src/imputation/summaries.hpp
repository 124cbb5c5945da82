#pragma once

#include <vector>

#include "imputation/forms.hpp"

namespace crtcea::detail {

/// What the imputation model sees of an arm, and the way from its draws back to the arm's
/// variables.
///
/// It sees a total in place of a form's items, and nothing of a period that somebody did not live
/// to its end. A user's blank, a gap in a form, or a skipped answer stands at its expected value.
class Summaries {
 public:
  /// `arm` is made from `given`. It and `users` must outlive this. Items are added up only on
  /// ranks.
  Summaries(const MeasuredArm& arm, const Users& users, const ImputationData& given,
            const ImputationOptions& options);

  /// The model's variables. They point into this object until `release`.
  [[nodiscard]] ImputationData data() const;
  /// For each, the rows that need a draw.
  [[nodiscard]] const std::vector<std::vector<int>>& wanted() const { return wanted_; }
  void release() { columns_.clear(); }

  /// The variable behind one of the model's, or the first of a form's; -1 if there is none.
  [[nodiscard]] int source(int summary) const {
    return summary < std::ssize(sets_) ? sets_[summary].front() : -1;
  }

  /// The arm's variables, from the model's. Whoever died has them as if they had lived.
  /// `weights` are the Bayesian bootstrap's.
  [[nodiscard]] std::vector<Eigen::ArrayXd> expand(std::vector<Eigen::ArrayXd> drawn,
                                                   const Eigen::ArrayXd& weights,
                                                   Random& random) const;

 private:
  /// A utility's skipped answers to one question.
  struct Skipped {
    int variable;
    Eigen::ArrayXd levels;
    GapFiller filler;
    MatrixXd utilities;  ///< Gaps × levels.
  };

  [[nodiscard]] bool is_form(const std::vector<int>& set) const;
  void add_forms();
  void add_skipped_answers(const ImputationData& given);
  void settle_unwanted(bool totals);

  const MeasuredArm* arm_;
  const Users* users_;
  bool has_donors_;  ///< Whether each of the model's draws is somebody's own value.
  std::vector<std::vector<int>> sets_;  ///< The arm's variables behind each summary.
  std::vector<Eigen::ArrayXd> columns_;
  std::vector<std::vector<int>> wanted_;
  std::vector<Form> forms_;  ///< For the sets that are forms, in order.
  std::vector<Skipped> skipped_;
};

}  // namespace crtcea::detail
