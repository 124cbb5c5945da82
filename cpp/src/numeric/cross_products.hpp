// Sums down the columns of a tall matrix, in the widest packs that the processor has.
#pragma once

#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// Adds X' diag(weights) X to the lower triangle of `sum`.
void add_cross_products(MatrixXd& sum, const MatrixXd& x, const Eigen::ArrayXd& weights);

/// The whole of X' diag(weights) X, or of X'X.
MatrixXd cross_products(const MatrixXd& x, const Eigen::ArrayXd& weights);
MatrixXd cross_products(const MatrixXd& x);

/// X' values.
VectorXd column_products(const MatrixXd& x, const Eigen::ArrayXd& values);

}  // namespace crtcea::detail
