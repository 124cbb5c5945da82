#include "imputation/matching.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <tuple>

#include "numeric/search.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// With so many, few buckets hold two different donors, and little is left to sort.
constexpr int kBucketsPerDonor = 4;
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

std::vector<int> weighted_sample(const std::vector<int>& rows, const Eigen::ArrayXd& weights,
                                 Random& random) {
  Eigen::ArrayXd counts = weights * exponentials(weights.size(), random);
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

Matcher::Matcher(const MatrixXd& predicted, const std::vector<int>& pool)
    : predicted_(&predicted),
      pool_(pool.size() + 2),
      bucket_starts_(kBucketsPerDonor * pool.size() + 2),
      least_(predicted.col(0).minCoeff()) {
  const double range = predicted.col(0).maxCoeff() - least_;
  buckets_per_unit_ =
      range > 1e-100 ? static_cast<double>(kBucketsPerDonor * donors() - 1) / range : 0;
  pool_.front().first = -kBeyondAll;
  pool_.back().first = kBeyondAll;
  bucket_starts_.front() = 1;
  for (const int row : pool) ++bucket_starts_[bucket(predicted(row, 0)) + 2];
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  for (const int row : pool) pool_[bucket_starts_[bucket(predicted(row, 0)) + 1]++] = person(row);
  const auto before = [](const Donor& a, const Donor& b) {
    return std::tie(a.first, a.second, a.row) < std::tie(b.first, b.second, b.row);
  };
  // Only neighbours in one bucket can be out of order.
  for (auto next = pool_.begin();
       (next = std::is_sorted_until(next, pool_.end(), before)) != pool_.end();) {
    const int b = bucket(next->first);
    next = pool_.begin() + bucket_starts_[b + 1];
    std::sort(pool_.begin() + bucket_starts_[b], next, before);
  }
}

Matcher::Donor Matcher::person(int row) const {
  return {(*predicted_)(row, 0), predicted_->cols() > 1 ? (*predicted_)(row, 1) : 0, row};
}

int Matcher::bucket(double first) const {
  return static_cast<int>((first - least_) * buckets_per_unit_);
}

/// Walks outwards along the first prediction, until that alone is further than the last one kept.
int Matcher::nearest(const Donor& wanted, int rank) {
  const int b = bucket(wanted.first);
  int above = first_failing(bucket_starts_[b], bucket_starts_[b + 1],
                            [&](int place) { return pool_[place].first < wanted.first; });
  int below = above - 1;
  const auto step = [&] {
    const auto down =
        static_cast<int>(wanted.first - pool_[below].first < pool_[above].first - wanted.first);
    const int place = above + down * (below - above);
    below -= down;
    above += 1 - down;
    return place;
  };
  if (predicted_->cols() == 1) {
    for (int passed = 0; passed < rank; ++passed) step();
    return step();
  }
  nearest_.clear();
  for (int passed = 0; passed < donors(); ++passed) {
    const int place = step();
    const double along = pool_[place].first - wanted.first;
    const double across = pool_[place].second - wanted.second;
    const double distance = along * along + across * across;
    if (std::ssize(nearest_) > rank) {
      if (along * along >= nearest_.back().distance) break;
      if (distance >= nearest_.back().distance) continue;
      nearest_.pop_back();
    }
    nearest_.insert(std::ranges::upper_bound(nearest_, distance, {}, &Neighbour::distance),
                    {distance, place});
  }
  return nearest_.back().place;
}

int Matcher::donor_for(int row, int neighbours, Random& random) {
  const int rank = random.below(std::min(neighbours, donors()));
  const int place = nearest(person(row), rank);
  // Among equal predictions each donor has the same chance, not only those that sort nearest.
  const auto is_tied = [&](int other) {
    return std::tie(pool_[other].first, pool_[other].second) ==
           std::tie(pool_[place].first, pool_[place].second);
  };
  const int b = bucket(pool_[place].first);
  const int first = first_failing(bucket_starts_[b], place, std::not_fn(is_tied));
  const int last = first_failing(place + 1, bucket_starts_[b + 1], is_tied);
  return pool_[first + random.below(last - first)].row;
}

}  // namespace crtcea::detail
