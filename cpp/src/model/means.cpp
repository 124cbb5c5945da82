#include "model/means.hpp"

#include <Eigen/LU>
#include <algorithm>

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// Normal penalties keep the zero part finite when zeros fill whole clusters or a covariate
/// separates them. They are SDs on the log odds, for a covariate's SD.
constexpr double kSlopePenaltySd = 2.5;
constexpr double kSigmaPenaltySd = 10;

/// The most that the squared multiple correlation may be between the zero part's error and the
/// errors of the two means. Sample cross-products beside model variances can put it above 1, and
/// the covariance matrix would then not be positive definite.
constexpr double kMostSquaredCorrelation = 0.9;

/// The gradient of mean(f(intercept + x'slopes)) in (intercept, slopes), given each row's f'.
VectorXd mean_gradient(const MatrixXd& covariates, const ArrayXd& slope) {
  VectorXd gradient(covariates.cols() + 1);
  gradient << slope.sum(), covariates.transpose().lazyProduct(slope.matrix());
  return gradient / static_cast<double>(slope.size());
}

LogisticFit fit_zeros(const ArmModel& model, int nodes, Runner& runner, const VectorXd& warm) {
  const Index sigma = model.cost_design.size() + 1;
  std::vector<bool> is_positive(model.grouping.rows());
  for (const int row : model.positive) is_positive[row] = true;
  VectorXd penalty = VectorXd::Constant(sigma + 1, 1 / (kSlopePenaltySd * kSlopePenaltySd));
  penalty[0] = 0;
  penalty[sigma] = 1 / (kSigmaPenaltySd * kSigmaPenaltySd);
  LogisticFit fit = fit_logistic({is_positive, model.cost_design.rows(), model.grouping}, penalty,
                                 nodes, runner, warm);
  if (!fit.converged) {
    throw ConvergenceError(
        "The model for zero costs did not converge. Try the Normal cost model, "
        "or fewer cost covariates.");
  }
  return fit;
}

MarginalProbability probability_of_positive(const MatrixXd& covariates, const LogisticFit& fit) {
  return {linear_predictor(covariates, fit.estimates), fit.estimates[fit.estimates.size() - 1]};
}

/// Brings the zero part into `means`, whose second entry is the effect at a fixed mean cost.
///
/// The two parts are fitted as if their random intercepts were independent. In real trials they are
/// not, so two corrections come from the clusters themselves: the mean gains the covariance of the
/// share of positive costs with their level, and the covariance gains that of the parts' errors.
void add_zero_part(const ZeroPart& zeros, const ArmModel& model, const VectorXd& point,
                   const ArrayXd& positive_means, const MatrixXd& influence, Means& means) {
  VectorXd gradient(zeros.fit.estimates.size());
  gradient << mean_gradient(model.cost_design.population(),
                            positive_means * zeros.population.by_log_odds),
      (positive_means * zeros.population.by_sigma).mean();
  const VectorXd direction = zeros.fit.covariance * gradient;
  const double variance = gradient.dot(direction);
  const ArrayXd zero_influence = zeros.fit.cluster_scores.transpose().lazyProduct(direction);

  const Likelihood& likelihood = model.likelihood;
  Eigen::Vector2d cross((zero_influence * likelihood.cluster_scores(influence.col(0))).sum(),
                        (zero_influence * likelihood.cluster_scores(influence.col(1))).sum());
  const double r_squared = cross.dot(means.covariance.inverse() * cross) / variance;
  if (r_squared > kMostSquaredCorrelation) cross *= std::sqrt(kMostSquaredCorrelation / r_squared);

  const double a = point[likelihood.layout().cholesky];
  ArrayXd level_deviations =
      likelihood.posterior_means();  // Of each cluster's positive costs, in money.
  if (model.link == Link::log) {
    level_deviations = (level_deviations + (likelihood.posterior_variances() - a * a) / 2).exp();
    level_deviations = positive_means.mean() * (level_deviations - level_deviations.mean());
  }
  const ArrayXd products =
      (zeros.share_residuals - zeros.share_residuals.mean()) * level_deviations;
  const auto clusters = static_cast<double>(products.size());

  means.value[0] += products.mean();
  means.covariance(0, 0) +=
      variance + 2 * cross[0] + (products - products.mean()).square().mean() / clusters;
  means.covariance(1, 0) = means.covariance(0, 1) += cross[1];
}

}  // namespace

VectorXd linear_predictor(const MatrixXd& covariates, const VectorXd& point) {
  VectorXd predictor = VectorXd::Constant(covariates.rows(), point[0]);
  add_product(predictor, covariates, point.segment(1, covariates.cols()));
  return predictor;
}

ZeroPart::ZeroPart(const ArmModel& model, int nodes, Runner& runner, const VectorXd& warm)
    : fit(fit_zeros(model, nodes, runner, warm)),
      population(probability_of_positive(model.cost_design.population(), fit)),
      share_residuals(model.cost_grouping.sizes / model.grouping.sizes) {
  if (model.cost_design.size() == 0) return;  // Every cluster then has the same prediction.
  share_residuals -=
      model.grouping.means(probability_of_positive(model.cost_design.rows(), fit).value.data());
}

Means marginal_means(ArmModel& model, Evaluation& maximum, const std::optional<ZeroPart>& zeros) {
  const Layout& at = model.likelihood.layout();
  const VectorXd& point = maximum.point;
  const MatrixXd& population = model.cost_design.population();
  const double a = point[at.cholesky];
  const bool log_link = model.link == Link::log;

  ArrayXd positive_means = linear_predictor(population, point);
  if (log_link) {
    positive_means += a * a / 2;
    simd::exp_each(positive_means.data(), positive_means.data(), positive_means.size());
  }
  const ArrayXd probability = zeros ? zeros->population.value : ArrayXd::Ones(population.rows());
  const ArrayXd costs = probability * positive_means;

  // First the mean cost, and the mean effect with the mean cost held fixed.
  MatrixXd gradients = MatrixXd::Zero(at.size, 2);
  gradients.col(0).head(at.dispersion) = mean_gradient(population, log_link ? costs : probability);
  if (log_link) gradients(at.cholesky, 0) = a * costs.mean();
  const double centre = model.cost_scale.mean / model.cost_scale.sd;
  auto predictors = gradients.col(1).segment(at.effect, model.likelihood.effect().size());
  predictors << 1, costs.mean() - centre,
      model.effect_design.population().colwise().mean().transpose();

  const InverseInformation inverse_information(maximum);
  if (!inverse_information.identifies(gradients.col(0)) ||
      !inverse_information.identifies(gradients.col(1))) {
    throw ConvergenceError(
        "The data do not determine the means. Use fewer covariates, or the "
        "Normal cost model.");
  }
  const MatrixXd influence = inverse_information.covariance().lazyProduct(gradients);
  Means means{{costs.mean(), predictors.dot(point.segment(at.effect, predictors.size()))},
              gradients.transpose().lazyProduct(influence)};
  if (zeros) {
    model.likelihood.evaluate(maximum);
    add_zero_part(*zeros, model, point, positive_means, influence, means);
  }

  // Then the effect follows the mean cost, by alpha.
  const double alpha = point[at.effect + 1];
  Eigen::Matrix2d jacobian;
  jacobian << 1, 0, alpha, 1;
  means.value[1] += alpha * (means.value[0] - costs.mean());
  means.covariance = jacobian * means.covariance * jacobian.transpose();
  return means;
}

}  // namespace crtcea::detail
