#include "imputation/matching.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <tuple>

#include "numeric/columns.hpp"
#include "numeric/search.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// With so many, few buckets hold two different donors, and little is left to sort.
constexpr int kBucketsPerDonor = 4;
/// Exponentials are raised to the power of 1 plus this over their number, or plus the most.
constexpr double kFewPeople = 6;
constexpr double kMostExtraPower = 0.4;
constexpr double kBeyondAll = std::numeric_limits<double>::infinity();

}  // namespace

std::vector<int> bootstrap_sample(const std::vector<int>& rows, Random& random) {
  std::vector<int> sample(rows.size());
  for (int& row : sample) row = rows[random.below(static_cast<int>(rows.size()))];
  return sample;
}

Eigen::ArrayXd exponentials(Index count, Random& random) {
  Eigen::ArrayXd draws(count);
  for (double& draw : draws) draw = random.uniform();
  simd::log_each(draws.data(), draws.data(), draws.size());
  return -draws;
}

Eigen::ArrayXd bootstrap_weights(Index count, Random& random) {
  Eigen::ArrayXd weights = exponentials(count, random);
  simd::log_each(weights.data(), weights.data(), count);
  weights *= 1 + std::min(kFewPeople / static_cast<double>(count), kMostExtraPower);
  simd::exp_each(weights.data(), weights.data(), count);
  return weights / weights.mean();
}

std::vector<int> weighted_sample(const std::vector<int>& rows, const Eigen::ArrayXd& weights,
                                 Random& random) {
  Eigen::ArrayXd counts = pick(weights, rows);
  counts /= counts.mean();
  // Row j takes the places from the running total before it. Marking only the first, and carrying
  // the marks forward, needs no branch on the counts.
  std::vector<int> sample(rows.size() + 1, 0);
  double total = random.uniform();
  for (int j = 0; j < counts.size(); total += counts[j++]) {
    sample[std::min(static_cast<std::size_t>(total), rows.size())] = j;
  }
  sample.pop_back();
  int j = 0;
  for (int& place : sample) place = rows[j = std::max(j, place)];
  return sample;
}

Matcher::Matcher(const Eigen::ArrayXd& predicted, const std::vector<int>& pool)
    : predicted_(&predicted),
      pool_(pool.size() + 2),
      bucket_starts_(kBucketsPerDonor * pool.size() + 2),
      least_(predicted.minCoeff()),
      greatest_(predicted.maxCoeff()) {
  const double range = greatest_ - least_;
  buckets_per_unit_ =
      range > 1e-100 ? static_cast<double>(kBucketsPerDonor * donors() - 1) / range : 0;
  pool_.front().predicted = -kBeyondAll;
  pool_.back().predicted = kBeyondAll;
  bucket_starts_.front() = 1;
  for (const int row : pool) ++bucket_starts_[bucket(predicted[row]) + 2];
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  for (const int row : pool) {
    pool_[bucket_starts_[bucket(predicted[row]) + 1]++] = {predicted[row], row};
  }
  const auto before = [](const Donor& a, const Donor& b) {
    return std::tie(a.predicted, a.row) < std::tie(b.predicted, b.row);
  };
  // Only neighbours in one bucket can be out of order.
  for (auto next = pool_.begin();
       (next = std::is_sorted_until(next, pool_.end(), before)) != pool_.end();) {
    const int b = bucket(next->predicted);
    next = pool_.begin() + bucket_starts_[b + 1];
    std::sort(pool_.begin() + bucket_starts_[b], next, before);
  }
}

int Matcher::bucket(double predicted) const {
  return static_cast<int>((predicted - least_) * buckets_per_unit_);
}

/// Walks outwards, each time to the nearer side.
int Matcher::nearest(double wanted, int rank) const {
  const int b = bucket(wanted);
  int above = first_failing(bucket_starts_[b], bucket_starts_[b + 1],
                            [&](int place) { return pool_[place].predicted < wanted; });
  int below = above - 1;
  int place = 0;
  for (int passed = 0; passed <= rank; ++passed) {
    const auto down =
        static_cast<int>(wanted - pool_[below].predicted < pool_[above].predicted - wanted);
    place = above + down * (below - above);
    below -= down;
    above += 1 - down;
  }
  return place;
}

int Matcher::donor_for(int row, int neighbours, Random& random, double offset) const {
  const double wanted = std::clamp((*predicted_)[row] + offset, least_, greatest_);
  const int place = nearest(wanted, random.below(std::min(neighbours, donors())));
  // Among equal predictions each donor has the same chance, not only those that sort nearest.
  const auto is_tied = [&](int other) { return pool_[other].predicted == pool_[place].predicted; };
  const int b = bucket(pool_[place].predicted);
  const int first = first_failing(bucket_starts_[b], place, std::not_fn(is_tied));
  const int last = first_failing(place + 1, bucket_starts_[b + 1], is_tied);
  return pool_[first + random.below(last - first)].row;
}

}  // namespace crtcea::detail
