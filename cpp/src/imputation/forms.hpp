// The costs of one visit that go missing together, as a questionnaire's or a hospital's do.
#pragma once

#include <vector>

#include "imputation/gaps.hpp"

namespace crtcea::detail {

/// Every variable, in sets that the imputation model sees as one. A visit's costs make a few sets,
/// and any other variable is alone. They are in the order of their first variables.
std::vector<std::vector<int>> missing_together(const MeasuredArm& arm);

/// Some items, and the way from their priced total back to them. A user's blank counts as an
/// answer.
class Form {
 public:
  /// `arm` and `users` must outlive it.
  Form(const MeasuredArm& arm, const Users& users, std::vector<int> items);

  /// The items, each with the gaps of the people who returned the form.
  [[nodiscard]] std::vector<Question> questions() const;
  /// Takes the fillers of those gaps, and returns each person's total with gaps at their expected
  /// values. It is NaN for those who did not return the form.
  Eigen::ArrayXd totals(std::vector<GapFiller> fillers);
  /// Notes each person's mix of these items at their other visits, which are among `forms`.
  void learn_mixes(const std::vector<Form>& forms);

  /// Fills the gaps, and gives everybody else the form of a donor who has their `drawn` total.
  /// Users' blanks must have been filled.
  void fill(const Eigen::ArrayXd& drawn, const Eigen::ArrayXd& weights,
            std::vector<Eigen::ArrayXd>& values, Random& random) const;

 private:
  [[nodiscard]] int donor_for(int row, double total, Random& random) const;

  const MeasuredArm* arm_;
  const Users* users_;
  std::vector<int> items_;
  std::vector<int> returned_;    ///< Rows, which after `totals` are in rising order of those.
  std::vector<double> totals_;   ///< Theirs.
  std::vector<int> recipients_;  ///< Those who did not return it, and lack some item.
  std::vector<GapFiller> fillers_;
  /// Items × people: the roots of the items' shares of what each spent. Empty if unknown.
  Eigen::MatrixXf mixes_;
};

}  // namespace crtcea::detail
