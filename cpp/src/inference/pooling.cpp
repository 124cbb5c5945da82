#include "inference/pooling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "inference/rules.hpp"
#include "numeric/student.hpp"

namespace crtcea::detail {
namespace {

/// A contrast's variance, with an entry for each of its arms.
struct VarianceParts {
  std::vector<int> arms;
  Eigen::ArrayXd within;
  Eigen::ArrayXd added;  ///< By imputation: 1 + 1/m times the variance between imputations.
};

/// A variance, shared among the arms in proportion to their own.
Eigen::ArrayXd shared_out(const Eigen::ArrayXd& own, double whole) {
  return own * (own.sum() > 0 ? whole / own.sum() : 0);
}

VectorXd weights_on(const ArmEstimates& estimates, int arm, const Eigen::Vector2d& mix) {
  VectorXd weights = VectorXd::Zero(estimates.means.cols());
  weights.segment<2>(2 * arm) = mix;
  return weights;
}

VectorXd weights_of(const ArmEstimates& estimates, const Contrast& contrast) {
  VectorXd weights = weights_on(estimates, contrast.arm, contrast.mix);
  if (contrast.less) weights -= weights_on(estimates, *contrast.less, contrast.mix);
  return weights;
}

double within_variance(const ArmEstimates& estimates, const VectorXd& weights) {
  return weights.dot(estimates.covariance.lazyProduct(weights));
}

double spare_imputations(const ArmEstimates& estimates) {
  return static_cast<double>(std::max<Index>(estimates.means.rows() - 1, 1));
}

VarianceParts variance_parts(const ArmEstimates& estimates, const Contrast& contrast) {
  VarianceParts parts{{contrast.arm}};
  if (contrast.less) parts.arms.push_back(*contrast.less);
  const auto count = std::ssize(parts.arms);
  const Index imputations = estimates.means.rows();
  Eigen::ArrayXd own(count);
  Eigen::ArrayXXd deviations = Eigen::ArrayXXd::Zero(imputations, count);
  for (Index j = 0; j < count; ++j) {
    const VectorXd weights =
        weights_on(estimates, parts.arms[j], j == 0 ? contrast.mix : -contrast.mix);
    own[j] = within_variance(estimates, weights);
    const Eigen::ArrayXd values = estimates.means.lazyProduct(weights);
    if (estimates.imputed[parts.arms[j]]) deviations.col(j) = values - values.mean();
  }
  parts.within = shared_out(own, within_variance(estimates, weights_of(estimates, contrast)));
  parts.added = deviations.square().colwise().sum().transpose();
  if (!estimates.independent) {
    parts.added = shared_out(parts.added, deviations.rowwise().sum().square().sum());
  }
  parts.added *= (1 + 1 / static_cast<double>(imputations)) / spare_imputations(estimates);
  return parts;
}

/// What imputation adds to each independent source of variance, and that source's total.
std::array<Eigen::ArrayXd, 2> sources(const ArmEstimates& estimates, const VarianceParts& parts) {
  const Eigen::ArrayXd total = parts.within + parts.added;
  if (estimates.independent) return {parts.added, total};
  return {Eigen::ArrayXd::Constant(1, parts.added.sum()), Eigen::ArrayXd::Constant(1, total.sum())};
}

/// Barnard and Rubin's in each arm, joined as Welch and Satterthwaite would.
double df_of_model(const ArmEstimates& estimates, const VarianceParts& parts) {
  const Eigen::ArrayXd total = parts.within + parts.added;
  double sum = sources(estimates, parts)[0].square().sum() / spare_imputations(estimates);
  for (Index j = 0; j < total.size(); ++j) {
    const double df = estimates.model_df[parts.arms[j]];
    const double shrinkage = (1 + 2 / (df + 1)) * total[j] / parts.within[j];
    sum += total[j] * total[j] / df * (estimates.imputed[parts.arms[j]] ? shrinkage : 1);
  }
  return total.sum() * total.sum() / sum;
}

/// The cost's and the effect's count in proportion to the variance that each brings.
double df_of_means(const ArmEstimates& estimates, const Contrast& contrast, double missing_share) {
  Eigen::Array2d variances;
  Eigen::Array2d df;
  for (const int outcome : {0, 1}) {
    Contrast alone = contrast;
    alone.mix[1 - outcome] = 0;
    variances[outcome] = within_variance(estimates, weights_of(estimates, alone));
    df[outcome] = estimates.robust_df[outcome](contrast.arm, contrast.less.value_or(contrast.arm));
  }
  return pooled_df(estimates, missing_share, (variances / df).sum() / variances.sum());
}

/// With large-sample degrees of freedom, it is 0 where nothing is missing.
double missing_information(const ArmEstimates& estimates, const VarianceParts& parts) {
  const auto [added, total] = sources(estimates, parts);
  const Eigen::ArrayXd share = (total > 0).select(added / total, 0.0);
  const Eigen::ArrayXd df = spare_imputations(estimates) / share.square();
  return (total * (share + (1 - share) * 2 / (df + 3))).sum() / total.sum();
}

/// Only the fraction of missing information, and its part of the Monte Carlo error, stay Rubin's.
void take_from_draws(const ArmEstimates& estimates, const Contrast& contrast, double confidence,
                     PooledEstimate& pooled) {
  Eigen::ArrayXd values = estimates.draws.lazyProduct(weights_of(estimates, contrast));
  const auto count = static_cast<double>(values.size());
  pooled.estimate = values.mean();
  pooled.se = std::sqrt((values - pooled.estimate).square().sum() / (count - 1));
  pooled.df = std::numeric_limits<double>::infinity();
  pooled.probability = static_cast<double>((values > 0).count()) / count;
  pooled.mc_error = std::hypot(pooled.mc_error, pooled.se / std::sqrt(estimates.ess));
  std::sort(values.data(), values.data() + values.size());
  const auto quantile = [&](double share) {
    const double place = share * (count - 1);
    const auto below = static_cast<Index>(place);
    return std::lerp(values[below], values[below + 1], place - std::floor(place));
  };
  pooled.lower = quantile((1 - confidence) / 2);
  pooled.upper = quantile((1 + confidence) / 2);
}

}  // namespace

PooledEstimate pool(const ArmEstimates& estimates, const Contrast& contrast, double confidence) {
  const VarianceParts parts = variance_parts(estimates, contrast);
  const double added = parts.added.sum();
  const double variance = parts.within.sum() + added;
  PooledEstimate pooled;
  pooled.estimate = estimates.means.lazyProduct(weights_of(estimates, contrast)).mean();
  pooled.se = std::sqrt(variance);
  pooled.mc_error = std::sqrt(added / static_cast<double>(estimates.means.rows() + 1));
  pooled.df = std::numeric_limits<double>::infinity();  // A cost that is known has no variance.
  if (variance > 0) {
    pooled.df = estimates.model_df.empty() ? df_of_means(estimates, contrast, added / variance)
                                           : df_of_model(estimates, parts);
    pooled.fmi = missing_information(estimates, parts);
  }
  if (estimates.draws.size() > 0) {
    take_from_draws(estimates, contrast, confidence, pooled);
    return pooled;
  }
  const double reach = student_reach(confidence, pooled.df) * pooled.se;
  pooled.lower = pooled.estimate - reach;
  pooled.upper = pooled.estimate + reach;
  pooled.probability =
      student_probability(pooled.estimate == 0 ? 0 : pooled.estimate / pooled.se, pooled.df);
  return pooled;
}

CostAndEffect pool_both(const ArmEstimates& estimates, int arm, std::optional<int> less,
                        double confidence) {
  return {pool(estimates, {{1, 0}, arm, less}, confidence),
          pool(estimates, {{0, 1}, arm, less}, confidence)};
}

double pooled_df(const ArmEstimates& estimates, double missing_share, double inverse_df) {
  return 1 / (missing_share * missing_share / spare_imputations(estimates) +
              (1 - missing_share) * inverse_df);
}

void drop_rounding_error(ArmEstimates& estimates) {
  for (Index j = 0; j < estimates.means.cols(); ++j) {
    if (!is_rounding_error(estimates.covariance(j, j), estimates.means(0, j))) continue;
    estimates.covariance.row(j).setZero();
    estimates.covariance.col(j).setZero();
  }
}

}  // namespace crtcea::detail
