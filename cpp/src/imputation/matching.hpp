#pragma once

#include <vector>

#include "numeric/linear_algebra.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// The donors among whom one is picked. Fewer would use the same donors again and again, and more
/// would match less closely.
inline constexpr int kNeighbours = 5;

/// As many of `rows` as there are, drawn with replacement.
std::vector<int> bootstrap_sample(const std::vector<int>& rows, Random& random);

Eigen::ArrayXd exponentials(Index count, Random& random);

/// `bootstrap_sample` by the Bayesian bootstrap: each row's expected count is in proportion to its
/// weight times a standard exponential, and the counts are rounded systematically.
std::vector<int> weighted_sample(const std::vector<int>& rows, const Eigen::ArrayXd& weights,
                                 Random& random);

/// Predictive mean matching, by sorting.
///
/// Donors and recipients are predicted under the same posterior draw, random intercepts included,
/// which keeps the predictions calibrated. That alone would leave out the uncertainty of the
/// donors' own values, so the pool of donors should be a bootstrap sample.
class Matcher {
 public:
  /// `predicted` has a row for each person and one or two columns. It must outlive the matcher.
  Matcher(const MatrixXd& predicted, const std::vector<int>& pool);

  /// One of the `neighbours` donors whose predictions are nearest to this row's, at random.
  int donor_for(int row, int neighbours, Random& random);

 private:
  struct Donor {
    double first;   ///< Predictions.
    double second;  ///< 0 if there is only one.
    int row;
  };
  struct Neighbour {
    double distance;  ///< Squared.
    int place;
  };

  [[nodiscard]] int donors() const { return static_cast<int>(pool_.size()) - 2; }
  [[nodiscard]] Donor person(int row) const;
  /// The pool is cut into equal ranges of the first prediction, a few for each donor.
  [[nodiscard]] int bucket(double first) const;
  /// The place in the pool of the donor who is nearest but `rank`.
  int nearest(const Donor& wanted, int rank);

  const MatrixXd* predicted_;
  /// In rising order of the predictions, between two places that are further than any donor.
  std::vector<Donor> pool_;
  std::vector<int> bucket_starts_;
  double least_ = 0;
  double buckets_per_unit_ = 0;
  std::vector<Neighbour> nearest_;
};

}  // namespace crtcea::detail
