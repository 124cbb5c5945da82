#include "imputation/donors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "imputation/calibration.hpp"
#include "imputation/features.hpp"
#include "imputation/matching.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// A stratum with fewer donors than this is matched to them all.
constexpr std::size_t kLeastOwnDonors = 8;
/// In imaginary donors: the penalties on the slopes of the prediction and the strata, on those of
/// the features, and on those of the squares.
constexpr double kSlightPenalty = 0.25;
constexpr double kFeaturePenalty = 1;
constexpr double kSquarePenalty = 20;

/// Cluster mates can have the very same prediction, and would then be each other's only donors,
/// which makes a cluster too alike. So a donor is sought this many residual SDs away, at random.
constexpr double kBlur = 0.15;

/// A prediction is beyond every donor's if it passes them by so many residual SDs.
constexpr double kBeyondMargin = 0.1;
/// The regression of a skewed cost is noisy, so its target goes only this far towards it.
constexpr double kLogLinkShare = 0.8;

const ArrayXd& current(const ImputationModel& model, const std::vector<ArrayXd>& values, int t) {
  return values[t].size() > 0 ? values[t] : model.variables[t].values;
}

/// People are matched and calibrated within their subgroup, and apart if they are to die.
struct Strata {
  Strata(const ImputationModel& model, const Turn& turn, const Circumstances& given,
         const std::vector<ArrayXd>& values)
      : of_row(model.people()) {
    for (int t = 0; t < std::ssize(model.variables); ++t) {
      if (!model.variables[t].subgroup || model.variables[turn.variable].subgroup) continue;
      columns.push_back(current(model, values, t));
      for (int row = 0; row < model.people(); ++row) {
        if (columns.back()[row] != 0) of_row[row] = count;
      }
      ++count;
    }
    const std::vector<int> dying = given.follow_up->dying(given.death);
    has_deaths = !dying.empty();
    if (!has_deaths) return;
    const Span span = given.follow_up->span(model.variables[turn.variable].period);
    ArrayXd times = ArrayXd::Constant(model.people(), kMissing);
    for (const int row : dying) {
      of_row[row] += count;
      times[row] = std::max(given.death[row], span.end(row));  // No donor died sooner.
    }
    count *= 2;
    const Standardiser scale(view(pick(times, turn.donors)));
    const double spread = Standardiser(view(times)).factor();
    columns.emplace_back((!times.isNaN()).cast<double>());
    columns.push_back(zero_if_missing((times - scale.mean) * (scale.count > 1 ? spread : 0)));
  }

  [[nodiscard]] std::vector<int> members(std::vector<int> rows, int stratum) const {
    if (count > 1) std::erase_if(rows, [&](int row) { return of_row[row] != stratum; });
    return rows;
  }

  /// The model knows nothing of deaths. This adds the donors' evidence on them to its predictions.
  [[nodiscard]] ArrayXd refit(ArrayXd predicted, const ArrayXd& scores,
                              const ArrayXd& weights) const {
    if (!has_deaths) return predicted;
    std::vector<ArrayXd> features = columns;
    features.push_back(predicted);
    const MatrixXd x = design_of(features, predicted.size());
    Ridge ridge{&x, weights, VectorXd::Constant(x.cols(), kFeaturePenalty)};
    ridge.penalties[0] = 0;
    return predicted + predictions(x, ridge.line(weights * (scores - predicted)));
  }

  std::vector<int> of_row;
  bool has_deaths = false;
  int count = 1;
  std::vector<ArrayXd> columns;  ///< For a regression: their indicators, and the time of death.
};

/// The intercept, the prediction, the strata, the features and any squares, with their penalties.
std::pair<MatrixXd, VectorXd> own_scale_design(const ImputationModel& model, const Turn& turn,
                                               const Strata& strata, const ArrayXd& predicted,
                                               const NormalRows& rows,
                                               const std::vector<ArrayXd>& values) {
  const Index first_feature = 2 + std::ssize(strata.columns);
  MatrixXd x(model.people(), first_feature + std::ssize(turn.features) + (turn.is_curved ? 2 : 0));
  VectorXd penalties(x.cols());
  Index next = 0;
  const auto add = [&](const auto& column, double penalty) {
    x.col(next) = column;
    penalties[next++] = penalty;
  };
  add(VectorXd::Ones(x.rows()), 0);
  add(predicted, kSlightPenalty);
  for (const ArrayXd& column : strata.columns) add(column, kSlightPenalty);
  for (const auto& [t, scored, scale] : turn.features) {
    const ArmVariable& variable = model.variables[t];
    if (scored && variable.response >= 0) {
      add(rows.column(variable.response), kFeaturePenalty);
    } else {
      const ArrayXd& own = current(model, values, t);
      add(((scored ? variable.scores : own) - scale.mean) * scale.factor(), kFeaturePenalty);
    }
  }
  if (turn.is_curved) {
    add(predicted.square(), kSquarePenalty);
    add(x.col(first_feature).array().square(), kSquarePenalty);
  }
  return {std::move(x), std::move(penalties)};
}

/// The total that the recipients should have, from the values at their `moved` scores and their
/// donors' `corrected` values. The regression cannot speak for a cluster that was lost whole.
double target_for(const ImputationModel& model, const Turn& turn,
                  const std::vector<int>& recipients, const ArrayXd& moved,
                  const ArrayXd& corrected) {
  const Ranks& ranks = model.variables[turn.variable].ranks;
  const std::vector<int> places = ranks.places_of(moved);
  const double share = turn.log_link ? kLogLinkShare : 1;
  double target = 0;
  for (Index j = 0; j < moved.size(); ++j) {
    const double value = ranks.value(places[j]);
    target += turn.is_lost[recipients[j]] ? value : value + share * (corrected[j] - value);
  }
  return target;
}

}  // namespace

Reach take_donors(const ImputationModel& model, const Turn& turn, const Circumstances& given,
                  NormalRows& rows, std::vector<ArrayXd>& values, Random& random) {
  const ArmVariable& variable = model.variables[turn.variable];
  const Standardiser& scale = model.responses[variable.response].scale;
  const auto fill = [&](int row, int place) {
    values[turn.variable][row] = variable.ranks.value(place);
    rows.set(row, variable.response, (variable.ranks.score(place) - scale.mean) / scale.sd);
  };
  const Span span = given.follow_up->span(variable.period);
  std::vector<int> open;
  for (const int row : turn.recipients) {
    if (given.death.size() > 0 && span.is_after(given.death[row], row)) continue;
    if (turn.gate && current(model, values, turn.gate->variable)[row] == 0) {
      fill(row, turn.gate->zero);
    } else {
      open.push_back(row);
    }
  }
  if (open.empty()) return {};

  ArrayXd bootstrap = ArrayXd::Zero(model.people());
  for (const int row : turn.donors) bootstrap[row] = given.weights[row];
  bootstrap *= static_cast<double>(turn.donors.size()) / bootstrap.sum();
  const ArrayXd weights = turn.weights * bootstrap;
  const Strata strata(model, turn, given, values);
  const ArrayXd scores = rows.column(variable.response);
  const ArrayXd predicted = strata.refit(rows.expected(turn.unknown), scores, bootstrap);
  const auto [x, penalties] = own_scale_design(model, turn, strata, predicted, rows, values);
  const OwnScale own_scale(variable, turn, {&x, std::move(bootstrap), penalties});
  const ArrayXd of_donors = pick(predicted, turn.donors);
  const double residual_sd = Standardiser(view(pick(scores, turn.donors) - of_donors)).sd;
  const double blur = model.grouping.clusters() < model.people() ? kBlur * residual_sd : 0;
  const int barred = turn.gate && turn.gate->is_only_cause ? turn.gate->zero : -1;

  for (int stratum = 0; stratum < strata.count; ++stratum) {
    const std::vector<int> recipients = strata.members(open, stratum);
    if (recipients.empty()) continue;
    const std::vector<int> alike = strata.members(turn.donors, stratum);
    const std::vector<int>& donors = alike.size() < kLeastOwnDonors ? turn.donors : alike;
    const Matcher matcher(predicted, weighted_sample(donors, weights, random));
    ArrayXd moved(recipients.size());
    std::vector<int> chosen(recipients.size());
    for (Index j = 0; j < moved.size(); ++j) {
      const int row = recipients[j];
      const int donor = matcher.donor_for(row, kMovedNeighbours, random, blur * random.normal());
      moved[j] = variable.ranks.untied_score(variable.places[donor], random) +
                 scale.sd * (predicted[row] - predicted[donor]);
      chosen[j] = donor;
    }
    const double target =
        target_for(model, turn, recipients, moved, own_scale.corrected(chosen, recipients));
    const std::vector<int> places =
        calibrated_places(variable.ranks, moved, target, random, barred);
    for (Index j = 0; j < moved.size(); ++j) fill(recipients[j], places[j]);
  }
  const ArrayXd wanted = pick(predicted, open);
  const double margin = kBeyondMargin * residual_sd;
  const auto beyond =
      (wanted < of_donors.minCoeff() - margin || wanted > of_donors.maxCoeff() + margin).count();
  return {static_cast<int>(open.size()), static_cast<int>(beyond)};
}

}  // namespace crtcea::detail
