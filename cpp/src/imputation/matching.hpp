#pragma once

#include <vector>

#include "numeric/linear_algebra.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// The donors among whom one is picked. Fewer would use the same donors again and again, and more
/// would match less closely.
inline constexpr int kNeighbours = 5;
/// A donor whose value is then moved to suit the recipient can be further away.
inline constexpr int kMovedNeighbours = 7;

/// As many of `rows` as there are, drawn with replacement.
std::vector<int> bootstrap_sample(const std::vector<int>& rows, Random& random);

Eigen::ArrayXd exponentials(Index count, Random& random);

/// Weights for the Bayesian bootstrap. It understates a variance from few people, so theirs are
/// spread a little more widely than exponentials.
Eigen::ArrayXd bootstrap_weights(Index count, Random& random);

/// As many of `rows` as there are. Each one's expected count is in proportion to its entry in
/// `weights`, which covers every person, and the counts are rounded systematically.
std::vector<int> weighted_sample(const std::vector<int>& rows, const Eigen::ArrayXd& weights,
                                 Random& random);

/// Predictive mean matching, by sorting.
///
/// Donors and recipients are predicted under the same posterior draw, random intercepts included,
/// which keeps the predictions calibrated. That alone would leave out the uncertainty of the
/// donors' own values, so the pool of donors should be a bootstrap sample.
class Matcher {
 public:
  /// `predicted` has an entry for each person, on a scale of about 1. It must outlive the matcher.
  Matcher(const Eigen::ArrayXd& predicted, const std::vector<int>& pool);
  Matcher(Eigen::ArrayXd&& predicted, const std::vector<int>& pool) = delete;

  /// One of the `neighbours` donors whose predictions are nearest to this one, at random. There may
  /// be at most `kMovedNeighbours`.
  int donor_near(double predicted, int neighbours, Random& random) const;
  /// Likewise, for the prediction of this row.
  int donor_for(int row, int neighbours, Random& random) const {
    return donor_near((*predicted_)[row], neighbours, random);
  }

 private:
  /// The places at each end of the pool that are further than any donor.
  static constexpr int kMargin = kMovedNeighbours + 1;

  struct Donor {
    double predicted;
    int row;
  };

  [[nodiscard]] int donors() const { return static_cast<int>(pool_.size()) - 2 * kMargin; }
  [[nodiscard]] double prediction(int row) const;
  /// The pool is cut into equal ranges of the prediction, a few for each donor.
  [[nodiscard]] int bucket(double predicted) const;
  /// Puts right the order of neighbours in one bucket, and finds whether there are ties.
  void sort_buckets();
  /// The place in the pool of the donor who is nearest but `rank`.
  [[nodiscard]] int nearest(double wanted, int rank) const;

  const Eigen::ArrayXd* predicted_;
  /// In rising order of the predictions, between the margins.
  std::vector<Donor> pool_;
  std::vector<int> bucket_starts_;
  double least_ = 0;
  double greatest_ = 0;
  double buckets_per_unit_ = 0;
  bool has_ties_ = false;  ///< Whether two different people have the same prediction.
};

}  // namespace crtcea::detail
