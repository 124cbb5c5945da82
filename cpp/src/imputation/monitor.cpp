#include "imputation/monitor.hpp"

namespace crtcea::detail {
namespace {

/// Sets the amount's slope on its indicator to 0, so that what is monitored is identified.
void remove_hurdle_slope(Draw& draw, const Hurdle& hurdle) {
  const auto [amount, indicator, positive] = hurdle;
  const double slope = draw.within(amount, indicator) / draw.within(indicator, indicator);
  draw.coefficients.col(amount) -= slope * draw.coefficients.col(indicator);
  draw.coefficients(0, amount) += slope * positive;
  const auto remove_from = [&](MatrixXd& covariance) {
    covariance.row(hurdle.amount) -= slope * covariance.row(hurdle.indicator);
    covariance.col(hurdle.amount) -= slope * covariance.col(hurdle.indicator);
  };
  remove_from(draw.within);
  if (draw.between.size() > 0) remove_from(draw.between);
  for (LevelDraw& level : draw.subclusters) remove_from(level.between);
}

/// Response a's variance about X B. A cluster-level response has no residual, so its variance is
/// set against 1.
double total_variance(const Draw& draw, Index a) {
  if (a >= draw.within.rows()) return draw.between(a, a) + 1;
  double total = draw.between(a, a) + draw.within(a, a);
  for (const LevelDraw& level : draw.subclusters) total += level.between(a, a);
  return total;
}

}  // namespace

Monitor::Monitor(const ImputationModel& model, bool multilevel) : model_(&model) {
  const auto name = [&](int a) { return model.responses[a].name; };
  const auto p = static_cast<int>(model.responses.size());
  for (int a = 0; a < p; ++a) {
    for (const std::string& x : model.predictor_names) names_.push_back(name(a) + " on " + x);
  }
  for (int a = 0; a < model.rows.person_responses; ++a) {
    names_.push_back("log SD of " + name(a));
    for (int b = 0; b < a; ++b) names_.push_back("correlation of " + name(b) + " and " + name(a));
  }
  const auto add_level = [&](const std::string& icc, const std::string& unit, int responses) {
    for (int a = 0; a < responses; ++a) {
      names_.push_back("root " + icc + " of " + name(a));
      for (int b = 0; b < a; ++b) {
        names_.push_back(unit + " correlation of " + name(b) + " and " + name(a));
      }
    }
  };
  if (multilevel) add_level("ICC", "cluster", p);
  for (const Subclusters& level : model.subclusters) {
    add_level(level.name + " ICC", level.name, model.rows.person_responses);
  }
}

void Monitor::record(Draw& draw, double* values, Index stride) const {
  for (const Hurdle& hurdle : model_->rows.hurdles) remove_hurdle_slope(draw, hurdle);
  Index next = 0;
  const auto put = [&](double value) { values[stride * next++] = value; };
  const auto put_correlations = [&](const MatrixXd& v, Index a) {
    for (Index b = 0; b < a; ++b) put(v(a, b) / std::sqrt(v(a, a) * v(b, b)));
  };
  for (const double coefficient : draw.coefficients.reshaped()) put(coefficient);
  for (Index a = 0; a < draw.within.rows(); ++a) {
    put(std::log(draw.within(a, a)) / 2);
    put_correlations(draw.within, a);
  }
  const auto put_level = [&](const MatrixXd& between) {
    for (Index a = 0; a < between.rows(); ++a) {
      put(std::sqrt(between(a, a) / total_variance(draw, a)));
      put_correlations(between, a);
    }
  };
  put_level(draw.between);
  for (const LevelDraw& level : draw.subclusters) put_level(level.between);
}

}  // namespace crtcea::detail
