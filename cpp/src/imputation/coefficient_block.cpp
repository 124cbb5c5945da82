#include "imputation/coefficient_block.hpp"

#include <utility>

namespace crtcea::detail {
namespace {

/// Sets the first entries of `sum` to A x.
template <class Vector>
void multiply_into(VectorXd& sum, SharedMatrix a, const Vector& x) {
  sum.head(a.rows).setZero();
  add_product(sum, Eigen::Map<const MatrixXd>(a.first, a.rows, a.columns), x);
}

}  // namespace

CoefficientBlock::CoefficientBlock(const PatternSums& data, const Priors& priors,
                                   std::vector<int> own, std::vector<int> others)
    : precision(MatrixXd::Zero(data.p * std::ssize(own), data.p * std::ssize(own))),
      linear(VectorXd::Zero(precision.rows())),
      intercept_sums(MatrixXd::Zero(data.p * std::ssize(data.patterns), std::ssize(own))),
      data_(&data),
      own_(std::move(own)),
      others_(std::move(others)),
      prior_precision_(linear.size()),
      xx_(std::ssize(data.patterns), count() * count()),
      yx_(intercept_sums.rows(), count()),
      unexplained_(yx_.rows()),
      sum_(data.p * data.p) {
  for (int j = 0; j < count(); ++j) {
    for (int a = 0; a < data.p; ++a) {
      prior_precision_[place(j, a)] = priors.coefficient_precision(own_[j], a);
    }
    for (int g = 0; g < xx_.rows(); ++g) {
      const Pattern& pattern = data.patterns[g];
      for (int i = 0; i < count(); ++i) xx_(g, j * count() + i) = pattern.xx(own_[i], own_[j]);
      for (int a = 0; a < data.p; ++a) yx_(g * data.p + a, j) = pattern.xy(own_[j], a);
    }
  }
}

void CoefficientBlock::add_to_precision(int i, int j, const PatternWeights& weights) {
  const int p = data_->p;
  multiply_into(sum_, weights.by_pattern(0, p * p), xx_.col(j * count() + i));
  for (int a = 0; a < p; ++a) {
    precision(place(i, a), place(j, a)) += sum_[a * p + a];
    for (int c = a + 1; c < p; ++c) {
      precision(place(i, c), place(j, a)) += sum_[a * p + c];
      if (i != j) precision(place(j, c), place(i, a)) += sum_[a * p + c];
    }
  }
}

void CoefficientBlock::add_to_linear(int j, const PatternWeights& weights,
                                     const Eigen::Ref<MatrixXd>& coefficients) {
  const int p = data_->p;
  unexplained_ = yx_.col(j) - intercept_sums.col(j);
  for (const int i : others_) {
    for (int g = 0; g < xx_.rows(); ++g) {
      unexplained_.segment(g * p, p) -= data_->patterns[g].xx(own_[j], i) * coefficients.row(i);
    }
  }
  multiply_into(sum_, weights.side_by_side(), unexplained_);
  for (int a = 0; a < p; ++a) linear[place(j, a)] += sum_[a];
}

void CoefficientBlock::draw(const PatternWeights& weights, Eigen::Ref<MatrixXd> coefficients,
                            Random& random) {
  precision.diagonal() += prior_precision_;
  for (int j = 0; j < count(); ++j) {
    for (int i = j; i < count(); ++i) add_to_precision(i, j, weights);
    add_to_linear(j, weights, coefficients);
  }
  // With A = L L', the draw is L⁻ᵀ (L⁻¹ g + z).
  factor_or_throw(precision, linear.size());
  solve_lower(precision, linear, linear.size());
  for (double& entry : linear) entry += random.normal();
  solve_upper(precision, linear, linear.size());
  for (int a = 0; a < data_->p; ++a) {
    for (int j = 0; j < count(); ++j) coefficients(own_[j], a) = linear[place(j, a)];
  }
  precision.setZero();
  linear.setZero();
}

}  // namespace crtcea::detail
