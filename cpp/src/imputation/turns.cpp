#include "imputation/turns.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "imputation/features.hpp"
#include "imputation/model.hpp"
#include "numeric/cross_products.hpp"
#include "numeric/ridge.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// A turn has one feature for so many donors, up to the most.
constexpr int kDonorsPerFeature = 8;
constexpr int kMostFeatures = 6;
/// Beyond so many standard errors, the recipients plainly differ from the donors.
constexpr double kPlainImbalance = 2.5;
/// A smaller cluster may lose everybody by chance.
constexpr double kLeastLostCluster = 5;
/// Zeros that would go together by chance more often than this make no gate.
constexpr double kGateByChance = 1e-6;

/// The prior SD of a slope in `donor_weights`. It keeps the odds finite under separation.
constexpr double kOddsSlopeSd = 2.5;
/// No donor's log odds count as more than this above the donors' mean, lest one fill the pool.
constexpr double kMostLogOdds = 3;
/// The weights need not be exact, so Newton's method stops at a step this small, or at this many.
constexpr double kSmallOddsStep = 1e-3;
constexpr int kMostOddsSteps = 25;

/// Everything that nobody lacks: the predictors, and the complete responses.
MatrixXd complete_columns(const ImputationModel& model) {
  const ModelRows& rows = model.rows;
  MatrixXd columns = rows.x.topRows(model.people());
  for (int a = 0; a < rows.person_responses; ++a) {
    if (rows.y.col(a).head(model.people()).hasNaN()) continue;
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols(1) = rows.y.col(a).head(model.people());
  }
  return columns;
}

/// Marks the people of this level's units that were lost whole.
void mark_lost(Turn& turn, const Grouping& level) {
  ArrayXd sizes = level.sizes;
  for (const int row : turn.donors) sizes[level.of_row[row]] = 0;
  for (int row = 0; row < level.rows(); ++row) {
    if (sizes[level.of_row[row]] >= kLeastLostCluster) turn.is_lost[row] = true;
  }
}

class Planner {
 public:
  explicit Planner(const ImputationModel& model)
      : model_(&model), complete_(complete_columns(model)) {
    for (int t = 0; t < std::ssize(model.variables); ++t) {
      const ArmVariable& variable = model.variables[t];
      // An indicator needs no scores, however rare it is.
      const bool scored = needs_scores(variable.values) && variable.ranks.size() > 2;
      if (variable.response < 0 && !model.is_in_x(t)) continue;  // It was set aside.
      // A regression on people would overrate what a few clusters show.
      if (cluster_values(variable.values, model.smallest_units())) continue;
      const ArrayXd column = scored ? variable.scores : variable.values;
      const Standardiser scale(view(column));
      candidates_.push_back({t, scored, scale});
      columns_.emplace_back((column - scale.mean) * scale.factor());
    }
  }

  /// `later` are the variables that take their turns after t.
  [[nodiscard]] Turn turn(int t, std::vector<int> recipients, std::span<const int> later) const {
    const ArmVariable& variable = model_->variables[t];
    Turn turn{t, std::move(recipients), observed_rows(variable.values)};
    find_gate(turn, later);
    turn.log_link = variable.role == Role::cost || skewness(variable.values) > 1;
    turn.observed = Standardiser(view(variable.values));

    std::vector<double> imbalances;
    imbalances.reserve(columns_.size());
    for (const ArrayXd& each : columns_)
      imbalances.push_back(imbalance(each, turn.recipients, turn.donors));
    turn.unknown = {variable.response};
    for (const int other : later) {
      const ArmVariable& next = model_->variables[other];
      if (without(turn.recipients, next.missing).empty()) turn.unknown.push_back(next.response);
    }
    const int most =
        std::min(kMostFeatures, static_cast<int>(turn.donors.size()) / kDonorsPerFeature);
    const std::vector<int> chosen = largest(imbalances, most);
    for (const int j : chosen) turn.features.push_back(candidates_[j]);
    turn.is_curved = !chosen.empty() && imbalances[chosen.front()] > kPlainImbalance;
    turn.is_lost.resize(model_->people());
    mark_lost(turn, model_->grouping);
    for (const Subclusters& level : model_->subclusters) mark_lost(turn, level.grouping);
    turn.weights = donor_weights(turn, complete_).max(1e-100);
    return turn;
  }

 private:
  /// Takes the variable that accounts for most of the donors' zeros, if chance could not.
  void find_gate(Turn& turn, std::span<const int> later) const {
    const ArmVariable& variable = model_->variables[turn.variable];
    std::vector<int> zeros = turn.donors;
    std::erase_if(zeros, [&](int row) { return variable.values[row] != 0; });
    const double share =
        static_cast<double>(zeros.size()) / static_cast<double>(turn.donors.size());
    std::vector<int> shut;
    for (int t = 0; !zeros.empty() && t < std::ssize(model_->variables); ++t) {
      const ArmVariable& other = model_->variables[t];
      if (t == turn.variable || other.cluster_level || std::ranges::count(later, t) > 0) continue;
      std::vector<int> own = turn.donors;
      std::erase_if(own, [&](int row) { return other.values[row] != 0; });
      const bool is_gate =
          without(own, zeros).empty() && std::pow(share, own.size()) < kGateByChance;
      if (!is_gate || own.size() <= shut.size()) continue;
      shut = std::move(own);
      // Somebody who lacks the gate may have been shut by it.
      turn.gate = {t, variable.places[zeros.front()],
                   without(without(zeros, shut), other.missing).empty()};
    }
    turn.donors = without(turn.donors, turn.gate && turn.gate->is_only_cause ? zeros : shut);
  }

  const ImputationModel* model_;
  MatrixXd complete_;
  std::vector<Feature> candidates_;
  std::vector<ArrayXd> columns_;  ///< Theirs, as observed. One that no recipient has shows no gap.
};

}  // namespace

std::vector<Turn> plan_turns(const ImputationModel& model) {
  std::vector<int> order;
  for (int t = 0; t < std::ssize(model.variables); ++t) {
    const ArmVariable& variable = model.variables[t];
    if (variable.takes_turns && !variable.missing.empty()) order.push_back(t);
  }
  // A subgroup comes first, since the others are matched within it. Among those that as many people
  // lack, an auxiliary comes before the utility, and that before the costs.
  std::ranges::sort(order, {}, [&](int t) {
    const ArmVariable& variable = model.variables[t];
    return std::tuple(!variable.subgroup, variable.missing.size(),
                      variable.period.value_or(Period{}).end, -static_cast<int>(variable.role), t);
  });

  std::vector<std::vector<int>> dropouts(order.size());
  for (auto q = std::ssize(order) - 1; q >= 0; --q) {
    const std::vector<int>& missing = model.variables[order[q]].missing;
    dropouts[q] = q + 1 == std::ssize(order) ? missing : both(missing, dropouts[q + 1]);
  }
  const Planner planner(model);
  std::vector<Turn> turns;
  for (const bool left : {false, true}) {
    for (std::size_t q = 0; q < order.size(); ++q) {
      const std::vector<int>& wanted = model.variables[order[q]].wanted;
      std::vector<int> recipients = left ? both(wanted, dropouts[q]) : without(wanted, dropouts[q]);
      if (recipients.empty()) continue;
      turns.push_back(
          planner.turn(order[q], std::move(recipients), std::span(order).subspan(q + 1)));
    }
  }
  return turns;
}

Eigen::ArrayXd donor_weights(const Turn& turn, const MatrixXd& features) {
  const Index k = features.cols();
  const auto donors = std::ssize(turn.donors);
  ArrayXd is_recipient = ArrayXd::Zero(features.rows());
  for (const int row : turn.recipients) is_recipient[row] = 1;
  Ridge ridge{&features, is_recipient, VectorXd::Constant(k, 1 / (kOddsSlopeSd * kOddsSlopeSd))};
  for (const int row : turn.donors) ridge.weights[row] = 1;
  ridge.penalties[0] = 0;
  VectorXd coefficients = VectorXd::Zero(k);
  coefficients[0] =
      std::log(static_cast<double>(turn.recipients.size()) / static_cast<double>(donors));
  double statistic = 0;  // The score test of all the slopes, which is the first step's length.
  for (int steps = 0; k > 1 && steps < kMostOddsSteps; ++steps) {
    const ArrayXd chance = 1 / (1 + exp_predictions(features, -coefficients));
    const ArrayXd residuals = is_recipient - ridge.weights * chance;
    const VectorXd step = RidgeInformation(ridge, ridge.weights * chance * (1 - chance))
                              .step(residuals, coefficients);
    if (steps == 0) statistic = step.dot(column_products(features, residuals));
    const double longest = step.cwiseAbs().maxCoeff();
    coefficients += step / std::max(1.0, longest);  // A long step can overshoot.
    if (longest < kSmallOddsStep) break;
  }
  // Chance alone gives a statistic near the number of slopes, and then there is nothing to weight.
  const auto slopes = static_cast<double>(k - 1);
  if (statistic <= slopes) return Eigen::ArrayXd::Ones(donors);
  const Eigen::ArrayXd log_odds =
      (1 - slopes / statistic) * pick(predictions(features, coefficients), turn.donors);
  return (log_odds - log_odds.mean()).min(kMostLogOdds).exp();
}

}  // namespace crtcea::detail
