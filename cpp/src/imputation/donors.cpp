#include "imputation/donors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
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

std::vector<int> all_places(const std::vector<int>& rows) {
  std::vector<int> places(rows.size());
  std::iota(places.begin(), places.end(), 0);
  return places;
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

  /// The places among `rows` of those in a stratum.
  [[nodiscard]] std::vector<int> places_in(const std::vector<int>& rows, int stratum) const {
    std::vector<int> places = all_places(rows);
    if (count > 1) std::erase_if(places, [&](int j) { return of_row[rows[j]] != stratum; });
    return places;
  }

  /// The model knows nothing of deaths. This adds the donors' evidence on them to its predictions.
  [[nodiscard]] ArrayXd refit(ArrayXd predicted, const std::vector<int>& donors,
                              const ArrayXd& scores, const ArrayXd& weights) const {
    if (!has_deaths) return predicted;
    std::vector<ArrayXd> features = columns;
    features.push_back(predicted);
    const MatrixXd x = design_of(features, predicted.size());
    const MatrixXd of_donors = rows_at(x, donors);
    Ridge ridge{&of_donors, weights, VectorXd::Constant(x.cols(), kFeaturePenalty)};
    ridge.penalties[0] = 0;
    return predicted + predictions(x, ridge.line(weights * (scores - pick(predicted, donors))));
  }

  std::vector<int> of_row;
  bool has_deaths = false;
  int count = 1;
  std::vector<ArrayXd> columns;  ///< For a regression: their indicators, and the time of death.
};

/// The columns of the regression on the outcome's own scale: the intercept, the prediction, the
/// strata, the features and any squares.
struct OwnScaleDesign {
  const ImputationModel* model;
  const Turn* turn;
  const Strata* strata;
  const ArrayXd* predicted;
  const NormalRows* rows;
  const std::vector<ArrayXd>* values;

  [[nodiscard]] Index first_feature() const { return 2 + std::ssize(strata->columns); }
  [[nodiscard]] Index squares() const { return turn->is_curved ? 2 : 0; }
  [[nodiscard]] Index size() const {
    return first_feature() + std::ssize(turn->features) + squares();
  }

  [[nodiscard]] VectorXd penalties() const {
    VectorXd found = VectorXd::Constant(size(), kFeaturePenalty);
    found.head(first_feature()).setConstant(kSlightPenalty);
    found.tail(squares()).setConstant(kSquarePenalty);
    found[0] = 0;
    return found;
  }

  [[nodiscard]] MatrixXd of(const std::vector<int>& people) const {
    MatrixXd x(std::ssize(people), size());
    x.col(0).setOnes();
    Index next = 1;
    const auto add = [&](const auto& column) { pick_into(x.col(next++), column, people); };
    add(*predicted);
    for (const ArrayXd& column : strata->columns) add(column);
    for (const auto& [t, scored, scale] : turn->features) {
      const ArmVariable& variable = model->variables[t];
      if (scored && variable.response >= 0) {
        add(rows->column(variable.response));
      } else {
        add(((scored ? variable.scores : current(*model, *values, t)) - scale.mean) *
            scale.factor());
      }
    }
    if (turn->is_curved) {
      x.col(next) = x.col(1).cwiseAbs2();
      x.col(next + 1) = x.col(first_feature()).cwiseAbs2();
    }
    return x;
  }
};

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

  // From here on, a donor goes by their place among the turn's donors.
  ArrayXd bootstrap = pick(given.weights, turn.donors);
  bootstrap *= 1 / bootstrap.mean();
  const ArrayXd weights = turn.weights * bootstrap;
  const Strata strata(model, turn, given, values);
  const ArrayXd scores = pick(rows.column(variable.response), turn.donors);
  const ArrayXd predicted =
      strata.refit(rows.expected(turn.unknown), turn.donors, scores, bootstrap);
  const OwnScaleDesign design{&model, &turn, &strata, &predicted, &rows, &values};
  const MatrixXd x = design.of(turn.donors);
  const OwnScale own_scale(variable, turn, {&x, std::move(bootstrap), design.penalties()});
  const ArrayXd of_donors = x.col(1);
  const double residual_sd = Standardiser(view(scores - of_donors)).sd;
  const double blur = model.grouping.clusters() < model.people() ? kBlur * residual_sd : 0;
  const int barred = turn.gate && turn.gate->is_only_cause ? turn.gate->zero : -1;

  for (int stratum = 0; stratum < strata.count; ++stratum) {
    std::vector<int> recipients = strata.places_in(open, stratum);
    if (recipients.empty()) continue;
    for (int& each : recipients) each = open[each];
    std::vector<int> alike = strata.places_in(turn.donors, stratum);
    if (alike.size() < kLeastOwnDonors) alike = all_places(turn.donors);
    const Matcher matcher(of_donors, weighted_sample(alike, weights, random));
    const MatrixXd own = design.of(recipients);
    const auto wanted = own.col(1).array();
    std::vector<int> chosen(recipients.size());
    for (Index j = 0; j < wanted.size(); ++j) {
      chosen[j] = matcher.donor_near(wanted[j] + blur * random.normal(), kMovedNeighbours, random);
    }
    ArrayXd moved = scale.sd * (wanted - pick(of_donors, chosen));
    for (Index j = 0; j < moved.size(); ++j) {
      moved[j] += variable.ranks.untied_score(variable.places[turn.donors[chosen[j]]], random);
    }
    const double target =
        target_for(model, turn, recipients, moved, own_scale.corrected(chosen, own));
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
