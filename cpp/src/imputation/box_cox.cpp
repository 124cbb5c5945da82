#include "imputation/box_cox.hpp"

#include "common/vector_math.hpp"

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

/// The likelihood of a random-intercept regression, profiled over its coefficients and variance.
class Profile {
 public:
  Profile(const MatrixXd& x, const Grouping& grouping)
      : grouping_(&grouping),
        columns_(x.rows(), x.cols() + 1),
        means_(grouping.clusters(), x.cols() + 1),
        within_(MatrixXd::Zero(x.cols() + 1, x.cols() + 1)) {
    for (Index j = 0; j < x.cols(); ++j) set_column(j, x.col(j).array());
  }

  void set_response(const ArrayXd& y) { set_column(columns_.cols() - 1, y); }

  /// The log of the generalised residual sum of squares, for this ratio of cluster to residual
  /// variance.
  [[nodiscard]] double log_squares(double ratio) const {
    const ArrayXd weights = grouping_->sizes / (1 + ratio * grouping_->sizes);
    const Index n = within_.rows();
    MatrixXd cross = within_;
    for (Index c = 0; c < n; ++c) {
      for (Index r = c; r < n; ++r) {
        cross(r, c) += (weights * means_.col(r).array() * means_.col(c).array()).sum();
      }
      cross(c, c) = cross(c, c) * (1 + 1e-10) + 1e-20;
    }
    return cholesky(cross, n) ? 2 * std::log(cross(n - 1, n - 1)) : 0;
  }

 private:
  void set_column(Index j, const ArrayXd& values) {
    means_.col(j) = grouping_->means(values.data());
    for (int row = 0; row < grouping_->rows(); ++row) {
      columns_(row, j) = values[row] - means_(grouping_->of_row[row], j);
    }
    for (Index c = 0; c <= j; ++c) within_(j, c) = columns_.col(j).dot(columns_.col(c));
  }

  const Grouping* grouping_;
  MatrixXd columns_;  ///< About their cluster means.
  MatrixXd means_;
  MatrixXd within_;
};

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
  // In units of the geometric mean the transform's Jacobian is 1.
  ArrayXd logs = costs;
  BoxCox{0, 1}.forward(logs);
  logs -= logs.mean();
  Profile profile(x, grouping);
  ArrayXd z = logs;
  const auto use = [&](int hundredths) {
    const double power = hundredths / 100.0;
    simd::transform(logs.data(), z.data(), z.size(), [&](const auto& t) CRTCEA_INLINE {
      return power == 0 ? t : simd::exponential(power * t).minus_one / power;
    });
    profile.set_response(z);
  };

  // The ICC changes little with the power, so it is estimated once, at the cube root.
  const auto ratio_at = [](int percent) { return percent / (100.0 - percent); };
  use(33);
  const double ratio = ratio_at(highest(multilevel ? 95 : 0, [&](int percent) {
    return -grouping.rows() * profile.log_squares(ratio_at(percent)) -
           (1 + ratio_at(percent) * grouping.sizes).log().sum();
  }));
  return highest(100,
                 [&](int hundredths) {
                   use(hundredths);
                   return -profile.log_squares(ratio);
                 }) /
         100.0;
}

}  // namespace crtcea::detail
