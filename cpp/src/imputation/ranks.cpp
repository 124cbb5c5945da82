#include "imputation/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <numbers>
#include <numeric>

namespace crtcea::detail {
namespace {

double normal_density(double z) {
  return std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

/// With so many, no cell holds more than one or two edges unless there are ties.
constexpr int kCellsPerEdge = 4;

/// By Newton's method on the log of the nearer tail, which is concave, so every start converges.
double normal_quantile(double share) {
  const double tail = std::min(share, 1 - share);
  // The start is within 0.003: Abramowitz and Stegun, 26.2.22.
  const double t = std::sqrt(-2 * std::log(tail));
  double z = (2.30753 + 0.27061 * t) / (1 + (0.99229 + 0.04481 * t) * t) - t;
  for (double step = 1; std::abs(step) > 1e-7;) {  // The error is then near the step's square.
    const double below = std::erfc(-z / std::numbers::sqrt2) / 2;
    step = std::log(tail / below) * below / normal_density(z);
    z += step;
  }
  return share < 0.5 ? z : -z;
}

/// Moves each of `places` past those of the next `open` of the `rising` values that are below its x
/// plus `shift`. The searches take their steps side by side, so that none waits for its last
/// comparison.
void pass_lower(const std::vector<double>& rising, int open, const Eigen::ArrayXd& x, double shift,
                std::vector<int>& places) {
  const Eigen::Index count = x.size();
  for (; open > 0; open /= 2) {
    const int half = (open + 1) / 2;
    CRTCEA_UNROLL
    for (Eigen::Index j = 0; j < count; ++j) {
      places[j] += static_cast<int>(rising[places[j] + half - 1] < x[j] + shift) * half;
    }
  }
}

}  // namespace

Ranks::Ranks(const Eigen::ArrayXd& column) {
  std::vector<double> sorted;
  std::ranges::copy_if(column, std::back_inserter(sorted), [](double x) { return !std::isnan(x); });
  std::ranges::sort(sorted);
  const auto count = static_cast<double>(sorted.size());
  double density_below = 0;
  for (auto first = sorted.begin(); first != sorted.end();) {
    const auto last = std::find_if(first, sorted.end(), [&](double x) { return x != *first; });
    double density_above = 0;
    if (last != sorted.end()) {
      edges_.push_back(normal_quantile(static_cast<double>(last - sorted.begin()) / count));
      density_above = normal_density(edges_.back());
    }
    values_.push_back(*first);
    firsts_.push_back(static_cast<int>(first - sorted.begin()));
    scores_.push_back((density_below - density_above) * count / static_cast<double>(last - first));
    density_below = density_above;
    first = last;
  }
  firsts_.push_back(static_cast<int>(sorted.size()));

  edges_before_.resize(kCellsPerEdge * edges_.size() + 1);
  if (edges_.size() > 1) {
    cells_per_unit_ = static_cast<double>(edges_before_.size()) / (edges_.back() - edges_.front());
  }
  for (const double edge : edges_) {
    most_in_cell_ = std::max(most_in_cell_, ++edges_before_[cell(edge)]);
  }
  std::exclusive_scan(edges_before_.begin(), edges_before_.end(), edges_before_.begin(), 0);
  edges_.insert(edges_.end(), most_in_cell_, std::numeric_limits<double>::max());
}

int Ranks::cell(double score) const {
  const auto last = static_cast<double>(edges_before_.size() - 1);
  return static_cast<int>(
      std::min(std::max(0.0, (score - edges_.front()) * cells_per_unit_), last));
}

void Ranks::untie() {
  for (std::size_t place = 0; place < values_.size(); ++place) {
    const bool is_tied = firsts_[place + 1] - firsts_[place] > 1;
    for (int rank = firsts_[place]; rank < firsts_[place + 1]; ++rank) {
      untied_.push_back(is_tied ? normal_quantile((rank + 0.5) / firsts_.back()) : scores_[place]);
    }
  }
}

std::vector<int> Ranks::places_of_values(const Eigen::ArrayXd& column) const {
  std::vector<int> places(column.size(), 0);
  pass_lower(values_, size(), column, 0, places);
  return places;
}

Eigen::ArrayXd Ranks::scores_of(const Eigen::ArrayXd& column) const {
  if (values_.empty()) return column;
  return column.isNaN().select(column, pick(scores_, places_of_values(column)));
}

std::vector<int> Ranks::places_of(const Eigen::ArrayXd& scores, double shift) const {
  std::vector<int> places(scores.size());
  for (Eigen::Index j = 0; j < scores.size(); ++j) {
    places[j] = edges_before_[cell(scores[j] + shift)];
  }
  pass_lower(edges_, most_in_cell_, scores, shift, places);
  return places;
}

double skewness(const Eigen::ArrayXd& column) {
  const Standardiser scale(view(column));
  const auto cubes = ((column - scale.mean) * scale.factor()).cube();
  return column.isNaN().select(0.0, cubes).sum() / std::max(scale.count, 1);
}

}  // namespace crtcea::detail
