#include "bayes/priors.hpp"

#include <numbers>

namespace crtcea::detail {
namespace {

/// Of an intercept or a slope, in SDs of the outcome or in log odds.
constexpr double kCoefficientSd = 2.5;
/// The same on the log scale: a factor of 7 either way is two SDs. Anything much wider lets rare
/// huge draws rule the mean cost.
constexpr double kLogCoefficientSd = 1;
/// Of the log of a variance within clusters, or of a Gamma shape.
constexpr double kLogVarianceSd = 2;
/// Of the standard logistic distribution, which lies behind a zero or positive cost.
constexpr double kLogisticSd = std::numbers::pi / std::numbers::sqrt3;

/// A slope's prior is for a change of one SD, or from one value to the other if there are two. The
/// SD of a rare category is a small part of that step.
VectorXd slope_sds(const Design& design, double sd) {
  VectorXd sds(design.size());
  for (Index j = 0; j < design.size(); ++j) {
    const auto values = design.rows().col(j).array();
    const double low = values.minCoeff();
    const double high = values.maxCoeff();
    sds[j] = (values > low && values < high).any() ? sd : sd / (high - low);
  }
  return sds;
}

/// The d of `CostPart` for costs of this CV and unit SD.
double log_dispersion(CostModel model, double cv) {
  if (model == CostModel::normal) return 0;
  return model == CostModel::gamma ? -2 * std::log(cv) : std::log(std::log1p(cv * cv));
}

}  // namespace

Prior outcome_prior(const ArmRows& rows, double cluster_scale) {
  const bool log_link = rows.options.link == Link::log;
  const double cv = 1 / rows.cost_centre();
  const double sd = log_link ? kLogCoefficientSd : kCoefficientSd;
  const Index dispersion = rows.cost_design.size() + 1;
  const Index size = dispersion + rows.effect_design.size() + 4;

  Prior prior{VectorXd::Zero(size), VectorXd(size), {}, log_link};
  prior.centre[0] = log_link ? std::log(rows.cost_centre()) : rows.cost_centre();
  prior.centre[dispersion] = log_dispersion(rows.options.cost_model, cv);
  prior.sd << sd, slope_sds(rows.cost_design, sd), kLogVarianceSd,  //
      kCoefficientSd, kCoefficientSd, slope_sds(rows.effect_design, kCoefficientSd), kLogVarianceSd;
  if (rows.clustered) {
    const double cost_sd = log_link ? std::sqrt(std::log1p(cv * cv)) : 1;
    prior.cluster_scales = {cluster_scale * cost_sd, cluster_scale};
  }
  return prior;
}

Prior zero_prior(const ArmRows& rows, double cluster_scale) {
  const Index size = rows.cost_design.size() + 1;
  Prior prior{VectorXd::Zero(size), VectorXd(size)};
  prior.sd << kCoefficientSd, slope_sds(rows.cost_design, kCoefficientSd);
  if (rows.clustered) prior.cluster_scales = {cluster_scale * kLogisticSd};
  return prior;
}

}  // namespace crtcea::detail
