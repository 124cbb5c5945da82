#include "imputation/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>

namespace crtcea::detail {
namespace {

double normal_density(double z) {
  return std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

/// By Newton's method on the log of the nearer tail, which is concave, so every start converges.
double normal_quantile(double share) {
  const double tail = std::min(share, 1 - share);
  double z = 1.18 - std::sqrt(-2 * std::log(tail));
  for (double step = 1; std::abs(step) > 1e-8;) {  // The error is then near the step's square.
    const double below = std::erfc(-z / std::numbers::sqrt2) / 2;
    step = std::log(tail / below) * below / normal_density(z);
    z += step;
  }
  return share < 0.5 ? z : -z;
}

/// For each x, how many of the `rising` values are below it. The searches take their steps side by
/// side, so that none waits for its last comparison.
std::vector<int> counts_below(const std::vector<double>& rising, const Eigen::ArrayXd& x) {
  std::vector<int> counts(x.size(), 0);
  for (auto open = static_cast<int>(rising.size()); open > 0; open /= 2) {
    const int half = (open + 1) / 2;
    for (Eigen::Index j = 0; j < x.size(); ++j) {
      counts[j] += static_cast<int>(rising[counts[j] + half - 1] < x[j]) * half;
    }
  }
  return counts;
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
  return counts_below(values_, column);
}

Eigen::ArrayXd Ranks::scores_of(const Eigen::ArrayXd& column) const {
  if (values_.empty()) return column;
  return column.isNaN().select(column, pick(scores_, places_of_values(column)));
}

std::vector<int> Ranks::places_of(const Eigen::ArrayXd& scores) const {
  return counts_below(edges_, scores);
}

double skewness(const Eigen::ArrayXd& column) {
  const Standardiser scale(view(column));
  const auto cubes = ((column - scale.mean) * scale.factor()).cube();
  return column.isNaN().select(0.0, cubes).sum() / std::max(scale.count, 1);
}

}  // namespace crtcea::detail
