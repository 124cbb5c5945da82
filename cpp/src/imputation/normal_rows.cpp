#include "imputation/normal_rows.hpp"

#include <algorithm>

namespace crtcea::detail {
namespace {

MatrixXd factor_of(MatrixXd covariance) {
  factor_or_throw(covariance, covariance.rows());
  return covariance.triangularView<Eigen::Lower>();
}

MatrixXd inverse_of(const MatrixXd& matrix) {
  MatrixXd inverse(matrix.rows(), matrix.cols());
  invert_from_factor(factor_of(matrix), inverse, matrix.rows());
  return inverse;
}

/// The intercepts of all of a level's units, from those `drawn` for the `sampled` ones. A unit with
/// nothing observed was not in the chain; its intercept comes from N(0, Ψ).
MatrixXd intercepts_of_all(int units, const std::vector<int>& sampled, const MatrixXd& drawn,
                           const MatrixXd& between, Random& random) {
  MatrixXd all = MatrixXd::Zero(between.rows(), units);
  const MatrixXd factor = factor_of(between);
  for (int i = 0, next = 0; i < units; ++i) {
    if (next < std::ssize(sampled) && sampled[next] == i) {
      all.col(i) = drawn.col(next++);
      continue;
    }
    for (Index a = 0; a < all.rows(); ++a) all.col(i) += factor.col(a) * random.normal();
  }
  return all;
}

}  // namespace

NormalRows::NormalRows(const ImputationModel& model, const PatternSums& sums, const Draw& draw,
                       Random& random)
    : model_(&model),
      sums_(&sums),
      within_(draw.within),
      precision_(inverse_of(draw.within)),
      means_(model.rows.y.rows(), sums.p) {
  for (int a = 0; a < sums.p; ++a) model.predict(draw.coefficients.col(a), means_.col(a));
  if (draw.between.size() > 0) {
    add_to_means(intercepts_of_all(model.rows.clusters, sums.clusters, draw.random_intercepts,
                                   draw.between, random),
                 model.rows.cluster);
  }
  for (std::size_t l = 0; l < draw.subclusters.size(); ++l) {
    const ModelLevel& level = model.rows.subclusters[l];
    const LevelDraw& own = draw.subclusters[l];
    add_to_means(intercepts_of_all(level.units, sums.subclusters[l].units, own.random_intercepts,
                                   own.between, random),
                 level.of_row);
  }
  residuals_ = (model.rows.y - means_).topLeftCorner(model.people(), sums.person_responses);
  for (const Pattern& pattern : sums.patterns) draw_residuals(pattern, random);
  draw_residuals(sums.unobserved, random);
}

void NormalRows::redraw(const std::vector<int>& settled, Random& random) {
  const auto redraw_pattern = [&](Pattern pattern) {
    for (auto next = pattern.order.begin() + pattern.observed; next != pattern.order.end();
         ++next) {
      if (std::ranges::find(settled, *next) == settled.end()) continue;
      std::rotate(pattern.order.begin() + pattern.observed++, next, next + 1);
    }
    draw_residuals(pattern, random);
  };
  for (const Pattern& pattern : sums_->patterns) redraw_pattern(pattern);
  redraw_pattern(sums_->unobserved);
}

void NormalRows::add_to_means(const MatrixXd& intercepts,
                              const std::vector<std::int32_t>& unit_of_row) {
  for (Index a = 0; a < intercepts.rows(); ++a) {
    means_.col(a).array() += pick(intercepts.row(a), unit_of_row);
  }
}

/// With Σ = L L' in the pattern's order, e = L z: the observed part fixes the leading z.
void NormalRows::draw_residuals(const Pattern& pattern, Random& random) {
  const Index p = within_.rows();
  if (pattern.cluster_level || pattern.observed == p) return;
  const MatrixXd factor = factor_of(within_(pattern.order, pattern.order));
  VectorXd z(p);
  for (const int row : pattern.rows) {
    if (row >= model_->people()) break;
    for (int j = 0; j < pattern.observed; ++j) z[j] = residuals_(row, pattern.order[j]);
    solve_lower(factor, z, pattern.observed);
    for (Index j = pattern.observed; j < p; ++j) {
      z[j] = random.normal();
      double sum = 0;
      for (Index c = 0; c <= j; ++c) sum += factor(j, c) * z[c];
      residuals_(row, pattern.order[j]) = sum;
    }
  }
}

// With Ω = Σ⁻¹, E[e_J | the rest] = -Ω_JJ⁻¹ Ω_J,rest e_rest, and the covariance is Ω_JJ⁻¹.
NormalRows::Conditional NormalRows::conditional(const std::vector<int>& responses) const {
  const MatrixXd covariance = inverse_of(precision_(responses, responses));
  MatrixXd slopes = -MatrixXd(precision_(Eigen::all, responses)).lazyProduct(covariance);
  slopes(responses, Eigen::all).setZero();
  MatrixXd means = product(residuals_, slopes);
  for (Index j = 0; j < means.cols(); ++j) {
    means.col(j) += means_.col(responses[j]).head(means.rows());
  }
  return {means, covariance};
}

Eigen::ArrayXd NormalRows::expected(const std::vector<int>& unknown) const {
  const MatrixXd factor = factor_of(precision_(unknown, unknown));
  VectorXd first = VectorXd::Unit(factor.rows(), 0);
  solve_lower(factor, first, factor.rows());
  solve_upper(factor, first, factor.rows());
  VectorXd slopes = MatrixXd(precision_(Eigen::all, unknown)).lazyProduct(first);
  for (const int a : unknown) slopes[a] = 0;
  Eigen::ArrayXd means = means_.col(unknown.front()).head(residuals_.rows());
  add_product(means, residuals_, slopes, -1);
  return means;
}

}  // namespace crtcea::detail
