#include "imputation/matching.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <span>
#include <tuple>

#include "numeric/columns.hpp"
#include "numeric/search.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// With so many, few buckets hold two different donors, and little is left to sort.
constexpr int kBucketsPerDonor = 3;
/// A bucket of up to so many donors is sorted by insertion.
constexpr int kSmallBucket = 16;
/// Exponentials are raised to the power of 1 plus this over their number, or plus the most.
constexpr double kFewPeople = 6;
constexpr double kMostExtraPower = 0.4;
constexpr double kBeyondAll = std::numeric_limits<double>::infinity();

/// To a multiple of about 2e-10. Equal predictions can differ in their last bits by the donor's own
/// value, where that was added to a sum and taken out again. Only some of the tied donors, all with
/// one value, would then be the nearest.
double without_rounding_error(double predicted) {
  constexpr double kCoarse = 0x1.8p20;
  return (predicted + kCoarse) - kCoarse;
}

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
  draws = -draws;
  return draws;
}

Eigen::ArrayXd bootstrap_weights(Index count, Random& random) {
  Eigen::ArrayXd weights = exponentials(count, random);
  simd::log_each(weights.data(), weights.data(), count);
  weights *= 1 + std::min(kFewPeople / static_cast<double>(count), kMostExtraPower);
  simd::exp_each(weights.data(), weights.data(), count);
  weights *= 1 / weights.mean();
  return weights;
}

std::vector<int> weighted_sample(const std::vector<int>& rows, const Eigen::ArrayXd& weights,
                                 Random& random) {
  const Eigen::ArrayXd own = pick(weights, rows);
  const Eigen::ArrayXd counts = own * (1 / own.mean());
  // Row j takes the places from the running total before it. Marking only the first, and carrying
  // the marks forward, needs no branch on the counts.
  std::vector<int> sample(rows.size() + 1, 0);
  double total = random.uniform();
  for (int j = 0; j < counts.size(); total += counts[j++]) {
    sample[std::min(static_cast<Index>(total), counts.size())] = j;
  }
  sample.pop_back();
  int j = 0;
  for (int& place : sample) place = rows[j = std::max(j, place)];
  return sample;
}

Matcher::Matcher(const Eigen::ArrayXd& predicted, const std::vector<int>& pool)
    : predicted_(&predicted),
      pool_(pool.size() + std::size_t{2} * kMargin),
      bucket_starts_(kBucketsPerDonor * pool.size() + 2),
      least_(without_rounding_error(predicted.minCoeff())),
      greatest_(without_rounding_error(predicted.maxCoeff())) {
  const double range = greatest_ - least_;
  buckets_per_unit_ =
      range > 1e-100 ? static_cast<double>(kBucketsPerDonor * donors() - 1) / range : 0;
  std::fill_n(pool_.begin(), kMargin, Donor{-kBeyondAll, -1});
  std::fill_n(pool_.rbegin(), kMargin, Donor{kBeyondAll, -1});
  std::vector<int> buckets(pool.size());
  for (std::size_t j = 0; j < pool.size(); ++j) buckets[j] = bucket(prediction(pool[j]));
  bucket_starts_.front() = kMargin;
  for (const int b : buckets) ++bucket_starts_[b + 2];
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  for (std::size_t j = 0; j < pool.size(); ++j) {
    pool_[bucket_starts_[buckets[j] + 1]++] = {prediction(pool[j]), pool[j]};
  }
  sort_buckets();
}

void Matcher::sort_buckets() {
  const auto before = [](const Donor& a, const Donor& b) {
    return std::tie(a.predicted, a.row) < std::tie(b.predicted, b.row);
  };
  // Listing the doubtful places needs no branch, whose wrong guesses would take most of the time.
  std::vector<int> doubtful(donors() + 1);
  int count = 0;
  for (int place = kMargin; place < kMargin + donors(); ++place) {
    const Donor& last = pool_[place - 1];
    doubtful[count] = place;
    count += static_cast<int>(pool_[place].predicted <= last.predicted) *
             static_cast<int>(pool_[place].row != last.row);
  }
  int end = 0;
  int ties = 0;
  for (const int place : std::span(doubtful).first(count)) {
    if (place < end) continue;
    const int b = bucket(pool_[place].predicted);
    end = bucket_starts_[b + 1];
    const auto all = std::span(pool_).first(end).subspan(bucket_starts_[b]);
    if (all.size() > kSmallBucket) std::ranges::sort(all, before);
    for (std::size_t next = 1; next < all.size(); ++next) {
      const Donor donor = all[next];
      std::size_t gap = next;
      for (; gap > 0 && before(donor, all[gap - 1]); --gap) all[gap] = all[gap - 1];
      all[gap] = donor;
    }
    for (std::size_t j = 1; j < all.size(); ++j) {
      ties += static_cast<int>(all[j].predicted == all[j - 1].predicted) *
              static_cast<int>(all[j].row != all[j - 1].row);
    }
  }
  has_ties_ = ties > 0;
}

double Matcher::prediction(int row) const { return without_rounding_error((*predicted_)[row]); }

int Matcher::bucket(double predicted) const {
  return static_cast<int>((predicted - least_) * buckets_per_unit_);
}

/// Of the nearest `rank` + 1, some lie below and the rest above. The j-th below is among them if it
/// is nearer than the one above that would take its place.
int Matcher::nearest(double wanted, int rank) const {
  const int b = bucket(wanted);
  const int above = first_failing(bucket_starts_[b], bucket_starts_[b + 1],
                                  [&](int place) { return pool_[place].predicted < wanted; });
  const auto is_nearer = [&](int lower, int upper) {
    return static_cast<int>(wanted - pool_[lower].predicted < pool_[upper].predicted - wanted);
  };
  int first = above;
  for (int j = 0; j < kMovedNeighbours; ++j) {
    first -= static_cast<int>(j <= rank) * is_nearer(above - 1 - j, above + rank - j);
  }
  return first + rank * is_nearer(first, first + rank);
}

int Matcher::donor_near(double predicted, int neighbours, Random& random) const {
  const double wanted = std::clamp(without_rounding_error(predicted), least_, greatest_);
  const int place = nearest(wanted, random.below(std::min(neighbours, donors())));
  // Among equal predictions each donor has the same chance, not only those that sort nearest.
  const double share = random.uniform();
  if (!has_ties_) return pool_[place].row;
  const auto is_tied = [&](int other) { return pool_[other].predicted == pool_[place].predicted; };
  const int b = bucket(pool_[place].predicted);
  const int first = first_failing(bucket_starts_[b], place, std::not_fn(is_tied));
  const int last = first_failing(place + 1, bucket_starts_[b + 1], is_tied);
  return pool_[first + static_cast<int>(share * (last - first))].row;
}

}  // namespace crtcea::detail
