#include "inference/shared_regression.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

namespace crtcea::detail {
namespace {

/// A smaller share of a sum of squares is rounding error.
constexpr double kRoundedSquares = 1e-10;
/// Of the variance of a typical cluster's mean, the most that its random intercept may hold.
constexpr double kMostInterceptShare = 1 - 1e-4;
constexpr int kShareHalvings = 36;

void factor_regressors(MatrixXd& cross) {
  if (!cholesky(cross, cross.rows())) {
    throw InputError("The covariates nearly determine each other or the arms. Adjust for fewer.");
  }
}

double inverse_root(double value, double least) { return value > least ? 1 / std::sqrt(value) : 0; }

}  // namespace

MatrixXd less_group_means(MatrixXd x, const Grouping& groups) {
  for (Index c = 0; c < x.cols() && groups.rows() > 0; ++c) {
    x.col(c).array() -= pick(groups.means(&x(0, c)), groups.of_row);
  }
  return x;
}

std::vector<int> independent_columns(const MatrixXd& x) {
  std::vector<bool> aliased(x.cols());
  mark_aliased(cross_products(x), static_cast<double>(x.rows()), aliased);
  std::vector<int> kept;
  for (int c = 0; c < x.cols(); ++c) {
    if (!aliased[c]) kept.push_back(c);
  }
  return kept;
}

Satterthwaite satterthwaite(const std::vector<ShownVariance>& parts, const Grouping& sites) {
  const Index units = parts.front().own.size();
  Eigen::ArrayXd own = Eigen::ArrayXd::Zero(units);
  Eigen::ArrayXd taken = own;
  double variance = 0;
  double squares = 0;
  // The sum of the squares of each site's sum of products.
  const auto by_site = [&](const double* a, const double* b) {
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(sites.clusters());
    for (int j = 0; j < sites.rows(); ++j) sums[sites.of_row[j]] += a[j] * b[j];
    return sums.square().sum();
  };
  for (const ShownVariance& part : parts) {
    own += part.own;
    taken += part.in_site.square();
    variance += part.variance;
    for (Index c = 0; c < part.fitted.cols(); ++c) taken += part.fitted.col(c).array().square();
    for (const ShownVariance& other : parts) {
      squares += by_site(part.in_site.data(), other.in_site.data());
      for (Index c = 0; c < other.fitted.cols(); ++c) {
        squares += 2 * by_site(part.in_site.data(), &other.fitted(0, c));
        for (Index d = 0; d < part.fitted.cols(); ++d)
          squares += std::pow(other.fitted.col(c).dot(part.fitted.col(d)), 2);
      }
    }
  }
  squares += (own * (own - 2 * taken)).sum();
  const double trace = (own - taken).sum();
  return {squares > 0 ? trace * trace / squares : 0, trace / variance};
}

SharedRegression::SharedRegression(const MatrixXd& x, MatrixXd targets, Grouping units,
                                   Grouping sites)
    : grouping_(std::move(units)),
      sites_(std::move(sites)),
      order_(x.rows()),
      targets_(std::move(targets)),
      site_regressors_(sites_.clusters(), x.cols()) {
  std::vector<int> next(grouping_.clusters());
  for (int j = 0, first = 0; j < grouping_.clusters(); ++j) {
    const auto people = static_cast<int>(grouping_.sizes[j]);
    if (people > 0) units_.push_back({j, first, people});
    next[j] = std::exchange(first, first + people);
  }
  for (int person = 0; person < x.rows(); ++person)
    order_[next[grouping_.of_row[person]]++] = person;
  for (Index c = 0; c < x.cols() && sites_.rows() > 0; ++c) {
    const double mean = x.col(c).mean();
    targets_.col(c).array() -= mean;
    site_regressors_.col(c).array() = sites_.means(&x(0, c)) - mean;
  }

  const MatrixXd compared = less_group_means(x, sites_);
  std::vector<double> rows;
  int count = 0;
  MatrixXd within;
  for (Unit& unit : units_) {
    if (sites_.rows() > 0) {
      unit.site = sites_.of_row[order_[unit.first_person]];
      unit.of_site = unit.people / sites_.sizes[unit.site];
    }
    within.resize(unit.people, x.cols());
    for (Index c = 0; c < x.cols(); ++c) {
      for (int i = 0; i < unit.people; ++i)
        within(i, c) = compared(order_[unit.first_person + i], c);
      const double mean = within.col(c).mean();
      within.col(c).array() -= mean;
      rows.push_back(mean * std::sqrt(unit.people));
    }
    if (unit.people > 1) add_rows_within(within, unit, rows);
    unit.first_row = std::exchange(count, count + unit.rows);
  }
  x_ = Eigen::Map<const MatrixXd>(rows.data(), x.cols(), count).transpose();
}

// By modified Gram-Schmidt.
void SharedRegression::add_rows_within(MatrixXd within, Unit& unit, std::vector<double>& rows) {
  for (Index c = 0; c < within.cols(); ++c) {
    const double squares = within.col(c).squaredNorm();
    if (squares <= kRoundedSquares * unit.people) continue;
    const VectorXd axis = within.col(c) / std::sqrt(squares);
    axes_.insert(axes_.end(), axis.data(), axis.data() + axis.size());
    ++unit.rows;
    for (Index d = 0; d < within.cols(); ++d) {
      rows.push_back(axis.dot(within.col(d)));
      within.col(d) -= rows.back() * axis;
    }
  }
}

SharedRegression::Reduced SharedRegression::reduce(const Eigen::ArrayXd& y) const {
  Reduced reduced{VectorXd(x_.rows()), y.mean()};
  if (sites_.rows() > 0) reduced.site_levels = sites_.means(y.data()) - reduced.mean;
  const Eigen::ArrayXd means = grouping_.means(y.data());
  VectorXd lined = pick(y, order_).matrix();
  const double* axis = axes_.data();
  for (const Unit& unit : units_) {
    const double level = unit.site < 0 ? 0 : reduced.site_levels[unit.site];
    reduced.rows[unit.first_row] =
        (means[unit.number] - reduced.mean - level) * std::sqrt(unit.people);
    auto own = lined.segment(unit.first_person, unit.people);
    own.array() -= means[unit.number];
    for (int r = 1; r < unit.rows; ++r, axis += unit.people)
      reduced.rows[unit.first_row + r] = own.dot(Eigen::Map<const VectorXd>(axis, unit.people));
  }
  reduced.within_squares = lined.squaredNorm();
  return reduced;
}

// By halving, to the share of the variance at which the likelihood's slope is zero.
double SharedRegression::variance_ratio(const Reduced& y) const {
  const Index p = x_.cols();
  const auto count = std::ssize(units_);
  MatrixXd others = x_;
  MatrixXd means(count, p);
  Eigen::ArrayXd first(count);
  Eigen::ArrayXd sizes(count);
  for (Index j = 0; j < count; ++j) {
    const int row = units_[j].first_row;
    means.row(j) = x_.row(row);
    others.row(row).setZero();
    first[j] = y.rows[row];
    sizes[j] = units_[j].people;
  }
  const MatrixXd inner = cross_products(others);
  const VectorXd inner_y = column_products(others, y.rows.array());
  const double people = sizes.sum();
  const double typical = sizes.mean();
  const double least = kRoundedSquares * kRoundedSquares *
                       (y.within_squares + first.square().sum() + people * y.mean * y.mean);

  MatrixXd root(p, p);
  MatrixXd factor(count, p);
  VectorXd slopes(p);
  VectorXd weighted(count);
  Eigen::ArrayXd weights(count);
  Eigen::ArrayXd gaps(count);
  Eigen::ArrayXd leverages(count);
  const auto rises_at = [&](double share) {
    weights = 1 / (1 + share / (1 - share) / typical * sizes);
    for (Index c = 0; c < p; ++c) {
      weighted.array() = weights * means.col(c).array();
      for (Index r = c; r < p; ++r) root(r, c) = inner(r, c) + weighted.dot(means.col(r));
      slopes[c] = inner_y[c] + weighted.dot(first.matrix());
    }
    factor_regressors(root);
    solve_lower(root, slopes, p);
    factor = means;
    solve_lower_each(root, factor);
    gaps = first;
    leverages.setZero();
    for (Index c = 0; c < p; ++c) {
      gaps -= slopes[c] * factor.col(c).array();
      leverages += factor.col(c).array().square();
    }
    const double left = y.within_squares + (weights * first.square()).sum() - slopes.squaredNorm();
    const double found = ((weights * gaps).square() * sizes).sum();
    const double expected = (weights * (1 - weights * leverages) * sizes).sum();
    return left > least && (people - static_cast<double>(p)) * found > left * expected;
  };
  double low = 0;
  double high = kMostInterceptShare;
  for (int step = 0; step < kShareHalvings; ++step) {
    const double share = (low + high) / 2;
    (rises_at(share) ? low : high) = share;
  }
  return low / (1 - low) / typical;
}

SharedRegression::Weighting SharedRegression::weighting(double ratio, bool corrected) const {
  Weighting found{.spread = VectorXd::Ones(x_.rows()),
                  .factor = x_,
                  .targets = targets_,
                  .corrected = corrected};
  for (const Unit& unit : units_) found.spread[unit.first_row] += ratio * unit.people;
  found.root = cross_products(x_, found.spread.array().inverse());
  factor_regressors(found.root);
  solve_lower_each(found.root, found.factor);
  solve_lower_each(found.root, found.targets);
  found.weights = product(found.factor, found.targets.transpose());
  double whole_sites = 0;
  const double people = grouping_.rows();
  for (const Unit& unit : units_) {
    auto first = found.weights.row(unit.first_row);
    first /= found.spread[unit.first_row];
    if (unit.of_site == 1) {
      whole_sites += unit.people;
    } else if (unit.site >= 0) {  // The means are set about the mean of everybody.
      first.array() += std::sqrt(unit.people) / people;
    }
  }
  found.variance =
      cross_products(found.weights, found.spread.array()).array() + whole_sites / (people * people);
  if (corrected) correct(found);
  return found;
}

// CR2's matrices give each unit's residuals the working covariance of its errors.
void SharedRegression::correct(Weighting& weighting) const {
  Eigen::SelfAdjointEigenSolver<MatrixXd> solver;
  MatrixXd left;
  for (const Unit& unit : units_) {
    const double spread = weighting.spread[unit.first_row];
    const double sd = std::sqrt(spread);
    const double least = kRoundedSquares * spread;
    const auto factor = weighting.factor.middleRows(unit.first_row, unit.rows);
    auto weights = weighting.weights.middleRows(unit.first_row, unit.rows);
    if (unit.rows == 1) {
      weights *=
          spread * inverse_root(spread * (spread - unit.of_site - factor.squaredNorm()), least);
      continue;
    }
    left = -factor.lazyProduct(factor.transpose());
    left.diagonal().array() += 1;
    left(0, 0) += spread - 1 - unit.of_site;
    left.row(0) *= sd;
    left.col(0) *= sd;
    solver.compute(left);
    MatrixXd half = solver.eigenvectors();
    half.row(0) *= sd;
    for (Index c = 0; c < half.cols(); ++c)
      half.col(c) *= std::sqrt(inverse_root(solver.eigenvalues()[c], least));
    weights = product(half, product(half.transpose(), weights));
  }
}

double SharedRegression::level_weight(const Unit& unit, bool corrected) const {
  if (unit.of_site < 1) return 0;
  const double share = static_cast<double>(unit.people) / grouping_.rows();
  return corrected ? share * inverse_root(1 - share, 0) : share;
}

SharedRegression::Fit SharedRegression::fit(const Weighting& weighting, const Reduced& y) const {
  const Index cells = targets_.rows();
  VectorXd slopes = column_products(weighting.factor, y.rows.array() / weighting.spread.array());
  Fit found{VectorXd::Constant(cells, y.mean), MatrixXd::Zero(grouping_.clusters(), cells)};
  add_product(found.means, weighting.targets, slopes);
  VectorXd residuals = y.rows;
  add_product(residuals, weighting.factor, slopes, -1);
  solve_upper(weighting.root, slopes, slopes.size());
  VectorXd levels = y.site_levels.matrix();
  if (sites_.rows() > 0) add_product(levels, site_regressors_, slopes, -1);
  for (const Unit& unit : units_) {
    const double level =
        unit.of_site < 1 ? 0 : level_weight(unit, weighting.corrected) * levels[unit.site];
    for (Index cell = 0; cell < cells; ++cell) {
      double sum = level;
      for (int r = unit.first_row; r < unit.first_row + unit.rows; ++r)
        sum += weighting.weights(r, cell) * residuals[r];
      found.influence(unit.number, cell) = sum;
    }
  }
  return found;
}

ShownVariance SharedRegression::shown(const Weighting& weighting, const VectorXd& contrast) const {
  const Index p = x_.cols();
  const Eigen::ArrayXd none = Eigen::ArrayXd::Zero(grouping_.clusters());
  // The last column is for the mean of everybody, against which whole sites are set.
  ShownVariance found{none, MatrixXd::Zero(none.size(), p + 1), none,
                      contrast.dot(weighting.variance.lazyProduct(contrast))};
  VectorXd weights = VectorXd::Zero(x_.rows());
  add_product(weights, weighting.weights, contrast);
  const double total = contrast.sum();
  for (const Unit& unit : units_) {
    const int j = unit.number;
    const double level = total * level_weight(unit, weighting.corrected);
    found.own[j] = level * level / unit.people;
    found.fitted(j, p) = level / std::sqrt(grouping_.rows());
    found.in_site[j] = weights[unit.first_row] * std::sqrt(unit.of_site);
    for (int r = unit.first_row; r < unit.first_row + unit.rows; ++r) {
      found.own[j] += weights[r] * weights[r] * weighting.spread[r];
      for (Index c = 0; c < p; ++c) found.fitted(j, c) += weights[r] * weighting.factor(r, c);
    }
  }
  return found;
}

}  // namespace crtcea::detail
