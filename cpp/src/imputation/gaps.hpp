// Blanks in a form that was returned: an item of resource use, or an answer of the EQ-5D.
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

}  // namespace crtcea::detail
