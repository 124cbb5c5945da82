#pragma once

#include <Eigen/Cholesky>

#include "imputation/chain.hpp"

namespace crtcea::test {

inline Eigen::MatrixXd normals(Eigen::Index rows, Eigen::Index columns, detail::Random& random) {
  Eigen::MatrixXd z(rows, columns);
  for (double& entry : z.reshaped()) entry = random.normal();
  return z;
}

/// The Huang-Wand prior from its definition, with none of the sampler's code.
struct PriorCovariance {
  PriorCovariance(int p, detail::HalfT prior, detail::Random& random)
      : s_squared(normals(p, 1, random).array().square() * prior.scale * prior.scale / 2) {
    const Eigen::MatrixXd z = (2 * prior.df * s_squared).cwiseSqrt().cwiseInverse().asDiagonal() *
                              normals(p, prior.df + p - 1, random);
    precision = z.lazyProduct(z.transpose());
    covariance = precision.llt().solve(Eigen::MatrixXd::Identity(p, p));
  }
  [[nodiscard]] Eigen::MatrixXd draw(Eigen::Index count, detail::Random& random) const {
    return Eigen::MatrixXd(covariance.llt().matrixL())
        .lazyProduct(normals(covariance.rows(), count, random));
  }

  Eigen::VectorXd s_squared;
  Eigen::MatrixXd precision;
  Eigen::MatrixXd covariance;
};

}  // namespace crtcea::test
