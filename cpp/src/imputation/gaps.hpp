// Blanks in a form that was returned: an item of resource use, or an answer of the EQ-5D. And
// blanks of people who said that they used a resource, and did not say how much.
#pragma once

#include <vector>

#include "imputation/features.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// One question at one visit.
struct Question {
  Eigen::ArrayXd values;  ///< NaN where there is no answer.
  int item = 0;           ///< The same at every visit.
  std::vector<int> gaps;  ///< The rows to fill.
  /// 1 for the only people who may be donors. It is empty if anybody with an answer may.
  Eigen::ArrayXd among;
};

/// Fills one question's gaps from the people who are most alike in its prediction.
struct GapFiller {
  /// Copies donors' values within `values`. `weights` are the Bayesian bootstrap's.
  void fill(Eigen::ArrayXd& values, const Eigen::ArrayXd& weights, Random& random) const;

  std::vector<int> gaps;
  Eigen::ArrayXd expected;  ///< For each gap, a rough mean of what it will be given.
  std::vector<int> donors;
  Eigen::ArrayXd predicted;  ///< For every person.
};

/// A filler for each question of each form. An answer is predicted from the same question at other
/// visits, the rest of its form, the answers of cluster mates, and what else the arm has measured.
std::vector<std::vector<GapFiller>> gap_fillers(const MeasuredArm& arm,
                                                const std::vector<std::vector<Question>>& forms);

/// The amounts that users gave of one of `arm`'s costs, over whole periods. If they are too few,
/// those of the same item at its other visits join them, and then those of the other `arms`. Only
/// if there are still none do periods that were cut short count.
std::vector<double> users_amounts(const MeasuredArm& arm,
                                  const std::vector<const MeasuredArm*>& arms, int variable);

/// Fills users' blanks from other users. It comes before every other step, and those take such a
/// blank for an answer. If they did not, their donors would have too few users among them.
class Users {
 public:
  /// `arm` must outlive it. Throws `InputError` for a blank that no user in `arms` can fill.
  Users(const MeasuredArm& arm, const std::vector<const MeasuredArm*>& arms);

  /// As `MeasuredArm::lived`, with users' blanks at their expected values.
  [[nodiscard]] Eigen::ArrayXd known(int variable) const;
  /// Gives each user's blank a whole period's amount. `weights` are the Bayesian bootstrap's.
  void fill(std::vector<Eigen::ArrayXd>& values, const Eigen::ArrayXd& weights,
            Random& random) const;

 private:
  /// The question that a cost puts to its users. It has no gaps if they must borrow.
  Question question_for(int variable, const std::vector<const MeasuredArm*>& arms);

  const MeasuredArm* arm_;
  /// By variable. One with users' blanks has either a filler, or amounts to draw from at random.
  std::vector<GapFiller> fillers_;
  std::vector<std::vector<double>> borrowed_;
};

}  // namespace crtcea::detail
