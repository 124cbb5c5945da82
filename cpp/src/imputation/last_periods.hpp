#pragma once

#include <vector>

#include "imputation/features.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// Fits imputed values to the time that each person lived, and was not seen.
///
/// They come in as a survivor's whole period. After a death they become 0. For the period of the
/// death, an item comes from other people's last periods if enough have it, and is otherwise cut to
/// the share that was lived. A period that was partly seen keeps that part, and gains the rest.
/// A user's blank stays an amount that a user could have.
class LastPeriods {
 public:
  /// `arm` must outlive it. The other `arms` lend their last periods if it has too few.
  LastPeriods(const MeasuredArm& arm, const std::vector<const MeasuredArm*>& arms);

  /// The costs that have blanks in last periods, and too few donors for them.
  [[nodiscard]] const std::vector<int>& prorated() const { return prorated_; }

  void fit(Imputation& imputation, Random& random) const;

 private:
  /// The items that are asked for the same periods.
  struct Schedule {
    std::vector<Period> periods;
    std::vector<int> items;                   ///< Those that are taken from donors.
    std::vector<std::vector<int>> variables;  ///< By item and period.
    std::vector<MatrixXd> before;  ///< By period, each person's last utility and cost before it.
    Eigen::ArrayXXd donors;        ///< Last periods × items, with NaN for a blank.
    MatrixXd x;                    ///< What those are matched on.
    Eigen::ArrayXd sizes;          ///< Their totals, over the mean for the items that they have.
    Eigen::ArrayXXd used;          ///< As `donors`, with 1 where they said that they used it.
  };

  /// Somebody who lacks the cost of their last period, in one imputation.
  struct Recipient {
    int row;
    int place;  ///< In `predicted`, after the donors.
    int donor;  ///< The one who was matched, who may lack some items.
    double death;
    const Eigen::ArrayXd* predicted;
    const Eigen::ArrayXd* weights;  ///< The donors'.
  };

  void find_donors(Schedule schedule, const std::vector<const MeasuredArm*>& arms);
  /// Finds the years of a period that a person lived and that no record covers.
  [[nodiscard]] double unseen_years(const Measure& cost, int row, double death) const;
  void take_donors(const Schedule& schedule, Imputation& imputation, Random& random) const;
  /// An amount of a schedule's item, which is `variable` in this period.
  [[nodiscard]] double donors_amount(const Schedule& schedule, Index item, int variable,
                                     const Recipient& recipient, Random& random) const;
  /// The same for somebody who used it.
  [[nodiscard]] double users_amount(const Schedule& schedule, Index item, int variable,
                                    const Recipient& recipient, Random& random) const;
  /// Cuts a whole period's amount to the years that are unseen. A user certainly had the least that
  /// users have, so only the rest of theirs is cut.
  [[nodiscard]] double cut_short(int variable, int row, double death, double amount, bool is_user,
                                 Random& random) const;
  /// An amount of a variable that could have been recorded, with the same mean.
  [[nodiscard]] double recordable(int variable, double amount, Random& random) const;

  const MeasuredArm* arm_;
  std::vector<Schedule> schedules_;
  std::vector<bool> has_donors_;  ///< By variable.
  std::vector<bool> is_count_;
  std::vector<std::vector<double>> users_amounts_;
  std::vector<int> prorated_;
};

}  // namespace crtcea::detail
