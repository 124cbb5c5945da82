#include "imputation/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>

#include "numeric/search.hpp"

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

int count_below(const std::vector<double>& rising, double x) {
  return first_failing(0, static_cast<int>(rising.size()), [&](int j) { return rising[j] < x; });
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
    scores_.push_back((density_below - density_above) * count / static_cast<double>(last - first));
    density_below = density_above;
    first = last;
  }
}

Eigen::ArrayXd Ranks::scores_of(const Eigen::ArrayXd& column) const {
  return column.unaryExpr(
      [&](double x) { return std::isnan(x) ? x : scores_[count_below(values_, x)]; });
}

int Ranks::place_of(double score) const { return count_below(edges_, score); }

double skewness(const Eigen::ArrayXd& column) {
  const Standardiser scale(view(column));
  return ((column - scale.mean) * scale.factor()).cube().mean();
}

}  // namespace crtcea::detail
