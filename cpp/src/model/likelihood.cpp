#include "model/likelihood.hpp"

#include <utility>

namespace crtcea::detail {
namespace {

Layout make_layout(Index cost_size, Index effect_size) {
  const Index effect_variance = cost_size + 1 + effect_size;
  return {cost_size, cost_size + 1, effect_variance, effect_variance + 1, effect_variance + 4};
}

}  // namespace

Likelihood::Likelihood(std::unique_ptr<CostPart> cost, Regression effect, Eigen::ArrayXd sizes,
                       Runner& runner)
    : cost_(std::move(cost)),
      effect_(std::move(effect)),
      sizes_(std::move(sizes)),
      runner_(&runner),
      layout_(make_layout(cost_->size(), effect_.size())),
      local_of_(cost_->size(), kCentre),
      rates_(VectorXd::Ones(layout_.size)),
      residuals_(sizes_.size()),
      pull_(sizes_.size()),
      scores_(layout_.size, sizes_.size()),
      hessian_(layout_.size, layout_.size),
      posterior_means_(sizes_.size()),
      posterior_variances_(sizes_.size()) {
  local_of_.push_back(kDispersion);
  local_of_.insert(local_of_.end(), effect_.size(), kResidual);
  local_of_.insert(local_of_.end(), {kD, kU, kC, kD});
}

Jet<Likelihood::kLocals> Likelihood::cluster_term(int i, const Eigen::Vector3d& factor,
                                                  double sampling_variance) {
  const double r = residuals_[i];
  const double unshared = factor[2] * factor[2] + sampling_variance;
  const double d = factor[1] * factor[1] + unshared;
  const double precision = 1 / d;
  const double slope = factor[0] * factor[1] * precision;  // C/D
  const double z = r * precision;
  const double variance = factor[0] * factor[0] * unshared * precision;  // U - C²/D

  const Jet<3> f = cost_->cluster(i, cost_->centres[i] + slope * r, variance);
  const double by_mean = f.gradient[0];
  const double by_variance = f.gradient[1];
  posterior_means_[i] = slope * r + variance * by_mean;
  posterior_variances_[i] = variance * (1 + variance * f.hessian(0, 0));

  // The chain rule from (mean, variance, d) to the locals.
  Eigen::Matrix<double, kLocals, 3> jacobian;
  jacobian.col(0) << 1, slope, 0, z, -slope * z, 0;
  jacobian.col(1) << 0, 0, 1, -2 * slope, slope * slope, 0;
  jacobian.col(2) << 0, 0, 0, 0, 0, 1;
  Jet<kLocals> term{f.value - (kLogTwoPi + std::log(d) + r * z) / 2,
                    jacobian.lazyProduct(f.gradient),
                    jacobian.lazyProduct(f.hessian).eval().lazyProduct(jacobian.transpose())};

  // The second derivatives of the mean and the variance, and those of log N(r; 0, D).
  const auto add = [&](Local a, Local b, double value) {
    term.hessian(b, a) = term.hessian(a, b) += precision * value;
  };
  term.gradient[kResidual] -= z;
  term.gradient[kD] += (z * z - precision) / 2;
  add(kResidual, kResidual, -1);
  add(kResidual, kC, by_mean);
  add(kResidual, kD, z - by_mean * slope);
  add(kC, kC, -2 * by_variance);
  add(kC, kD, 2 * by_variance * slope - by_mean * z);
  add(kD, kD, precision / 2 - z * z + 2 * slope * (by_mean * z - by_variance * slope));
  return term;
}

void Likelihood::evaluate(Evaluation& at) {
  at.clear();
  cost_->begin(at);
  effect_.add_within(at, layout_.effect);
  residuals_.noalias() =
      effect_.response_means() -
      effect_.predictor_means().lazyProduct(at.point.segment(layout_.effect, effect_.size()));
  const Eigen::Vector3d factor = at.point.tail<3>();
  const double effect_variance = std::exp(at.point[layout_.effect_variance]);

  hessian_.setZero();
  for (int i = 0; i < sizes_.size() && std::isfinite(at.value); ++i) {
    if (i % 256 == 0) runner_->check();
    const double sampling_variance = effect_variance / sizes_[i];
    const Jet<kLocals> term = cluster_term(i, factor, sampling_variance);
    for (Index j = 0; j < cost_->size(); ++j) rates_[j] = cost_->centre_slopes(i, j);
    for (Index j = 0; j < effect_.size(); ++j) {
      rates_[layout_.effect + j] = -effect_.predictor_means()(i, j);
    }
    rates_[layout_.effect_variance] = sampling_variance;

    at.value += term.value;
    pull_[i] = term.gradient[kCentre];
    for (Index a = 0; a < layout_.size; ++a) {
      scores_(a, i) = rates_[a] * term.gradient[local_of_[a]];
      at.gradient[a] += scores_(a, i);
      const double* column = term.hessian.col(local_of_[a]).data();
      const double rate = rates_[a];
      for (Index b = a; b < layout_.size; ++b) {
        hessian_(b, a) += rate * rates_[b] * column[local_of_[b]];
      }
    }
    // sigma_q²/n is its own second derivative in log sigma_q².
    hessian_(layout_.effect_variance, layout_.effect_variance) +=
        scores_(layout_.effect_variance, i);
  }
  if (!std::isfinite(at.value)) return;
  at.hessian += hessian_;
  at.hessian.triangularView<Eigen::StrictlyUpper>() += hessian_.transpose();
  cost_->add_curvature(pull_, at);
  to_cholesky(at);
}

// (U, C, Var w) = (a², ab, b² + c²).
void Likelihood::to_cholesky(Evaluation& at) {
  const Index first = layout_.cholesky;
  const Eigen::Vector3d factor = at.point.tail<3>();
  const Eigen::Vector3d g = at.gradient.tail<3>();
  jacobian_ << 2 * factor[0], 0, 0,  //
      factor[1], factor[0], 0,       //
      0, 2 * factor[1], 2 * factor[2];
  Eigen::Matrix3d second;
  second << 2 * g[0], g[1], 0,  //
      g[1], 2 * g[2], 0,        //
      0, 0, 2 * g[2];

  at.gradient.tail<3>() = jacobian_.transpose() * g;
  for (Index j = 0; j < first; ++j) {
    const Eigen::Vector3d cross = jacobian_.transpose() * at.hessian.block<3, 1>(first, j);
    at.hessian.block<3, 1>(first, j) = cross;
    at.hessian.block<1, 3>(j, first) = cross;
  }
  const Eigen::Matrix3d corner = at.hessian.bottomRightCorner<3, 3>();
  at.hessian.bottomRightCorner<3, 3>() = jacobian_.transpose() * corner * jacobian_ + second;
}

Eigen::ArrayXd Likelihood::cluster_scores(VectorXd direction) const {
  direction.tail<3>() = jacobian_ * direction.tail<3>();
  return scores_.transpose().lazyProduct(direction);
}

}  // namespace crtcea::detail
