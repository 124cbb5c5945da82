#include "imputation/box_cox.hpp"

#include "common/vector_math.hpp"
#include "imputation/chain.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// Where a function with one peak on 0, ..., high is greatest.
template <class Function>
int highest(int high, const Function& f) {
  int low = 0;
  while (low < high) {
    const int middle = (low + high) / 2;
    if (f(middle + 1) > f(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

/// The fitted values of a regression with, if `multilevel`, a random intercept whose ICC has the
/// highest likelihood in whole percent.
ArrayXd fitted_values(const ArrayXd& y, const MatrixXd& x, const Grouping& grouping,
                      bool multilevel) {
  const Index k = x.cols();
  MatrixXd columns(x.rows(), k + 1);
  columns << x, y.matrix();
  MatrixXd means(grouping.clusters(), k + 1);
  for (Index j = 0; j <= k; ++j) {
    means.col(j) = grouping.means(columns.col(j).data());
    for (int row = 0; row < grouping.rows(); ++row)
      columns(row, j) -= means(grouping.of_row[row], j);
  }
  MatrixXd within = columns.transpose().lazyProduct(columns);
  within.diagonal().array() += 1e-10 * grouping.rows();

  MatrixXd factor;  // Of the generalised cross-products of [x, y].
  ArrayXd inflation;
  const auto log_likelihood = [&](int percent) {
    inflation = 1 + percent / (100.0 - percent) * grouping.sizes;
    const MatrixXd weighted = (grouping.sizes / inflation).matrix().asDiagonal() * means;
    factor = within + weighted.transpose().lazyProduct(means);
    factor_or_throw(factor, k + 1);
    return -grouping.rows() * std::log(factor(k, k)) - inflation.log().sum() / 2;
  };
  log_likelihood(highest(multilevel ? 95 : 0, log_likelihood));
  VectorXd coefficients = factor.row(k).head(k);
  solve_upper(factor, coefficients, k);
  const ArrayXd effects =
      (means.col(k) - means.leftCols(k).lazyProduct(coefficients)).array() * (1 - 1 / inflation);
  return x.lazyProduct(coefficients).array() + effects(grouping.of_row);
}

}  // namespace

void BoxCox::forward(Eigen::Ref<ArrayXd> values) const {
  if (power == 1) {
    values = values / unit - 1;
    return;
  }
  simd::transform(values.data(), values.data(), values.size(), [&](const auto& c) CRTCEA_INLINE {
    const auto logarithm = simd::log(c / unit);
    return power == 0 ? logarithm : simd::exponential(power * logarithm).minus_one / power;
  });
}

void BoxCox::inverse(Eigen::Ref<ArrayXd> values) const {
  if (power == 1) {
    values = (values + 1) * unit;
    return;
  }
  simd::transform(values.data(), values.data(), values.size(), [&](const auto& z) CRTCEA_INLINE {
    return unit * simd::exp(power == 0 ? z : simd::log(simd::max(1.0 + power * z, 1e-200)) / power);
  });
}

double fit_power(const ArrayXd& costs, const MatrixXd& x, const Grouping& grouping,
                 bool multilevel) {
  ArrayXd logs = costs;
  BoxCox{0, costs.mean()}.forward(logs);
  logs -= fitted_values(logs, x, grouping, multilevel);
  // In units of their geometric mean the transform's Jacobian is 1, so least variance is best.
  logs -= logs.mean();
  ArrayXd z(logs.size());
  const int best = highest(100, [&](int hundredths) {
    const double power = hundredths / 100.0;
    simd::transform(logs.data(), z.data(), z.size(), [&](const auto& t) CRTCEA_INLINE {
      return power == 0 ? t : simd::exponential(power * t).minus_one / power;
    });
    return -(z - z.mean()).square().sum();
  });
  return best / 100.0;
}

}  // namespace crtcea::detail
