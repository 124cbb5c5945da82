#include "imputation/last_periods.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "imputation/gaps.hpp"
#include "imputation/matching.hpp"
#include "numeric/ridge.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// An item is taken from last periods if the trial has so many. An arm with fewer than the second
/// number borrows the others', since arms that were imputed in different ways could not be
/// compared.
constexpr int kLeastLastPeriods = 3;
constexpr int kLeastOwnLastPeriods = 5;
/// The time lived is matched on as the log of its share of the period plus this.
constexpr double kLeastShare = 0.05;
/// The columns of a last period: the intercept, the time lived, and the last utility and cost.
constexpr int kLastPeriodColumns = 4;
constexpr double kLastPeriodPenalty = 2;
constexpr double kMostLastPeriodRatio = 3;

/// For each item, its costs after time 0, in order of time.
std::map<int, std::vector<int>> costs_by_item(const MeasuredArm& arm) {
  std::map<int, std::vector<int>> found;
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    const Measure& cost = arm.variables[t];
    if (cost.role == Role::cost && cost.period.value_or(Period{}).end > 0)
      found[cost.item].push_back(t);
  }
  for (auto& [item, costs] : found) {
    std::ranges::sort(costs, {}, [&](int t) {
      return std::pair(arm.follow_up.span(arm.variables[t].period).end.planned, t);
    });
  }
  return found;
}

/// The place of the period in which somebody died, or -1.
int period_of_death(const FollowUp& follow_up, const std::vector<Period>& periods, int row,
                    double death) {
  const auto found = std::ranges::find_if(
      periods, [&](Period period) { return follow_up.span(period).holds(death, row); });
  return found == periods.end() ? -1 : static_cast<int>(found - periods.begin());
}

std::vector<MatrixXd> histories(const MeasuredArm& arm, const std::vector<Period>& periods) {
  const History history(arm);
  std::vector<MatrixXd> found;
  found.reserve(periods.size());
  for (const Period& each : periods) {
    found.push_back(
        design_of({history.utility(each.start), history.cost(each.start)}, arm.people()));
  }
  return found;
}

Eigen::RowVector4d last_period_row(const MatrixXd& before, int row, double years, Period period) {
  const double lived = std::log(years + kLeastShare * (period.end - period.start));
  return {1, lived, before(row, 1), before(row, 2)};
}

/// The last periods that one arm has recorded of some items.
struct Recorded {
  Recorded(const MeasuredArm& arm, const std::vector<Period>& periods,
           const std::vector<int>& items) {
    const FollowUp& follow_up = arm.follow_up;
    const std::vector<int> dying = follow_up.dying(follow_up.death);
    values.setConstant(std::ssize(dying), std::ssize(items), kMissing);
    used.setZero(values.rows(), values.cols());
    x.setZero(values.rows(), kLastPeriodColumns);
    if (dying.empty()) return;
    const std::vector<MatrixXd> before = histories(arm, periods);
    std::map<int, std::vector<int>> costs = costs_by_item(arm);
    for (Index d = 0; d < values.rows(); ++d) {
      const int row = dying[d];
      const int p = period_of_death(follow_up, periods, row, follow_up.death[row]);
      if (p < 0) continue;
      const double years = follow_up.death[row] - follow_up.at(periods[p].start)(row);
      x.row(d) = last_period_row(before[p], row, years, periods[p]);
      for (Index j = 0; j < values.cols(); ++j) {
        for (const int t : costs[items[j]]) {
          if (arm.variables[t].period != periods[p]) continue;
          values(d, j) = arm.variables[t].values[row];
          used(d, j) = static_cast<double>(arm.variables[t].is_user(row));
        }
      }
    }
  }

  void append(const Recorded& other) {
    values.conservativeResize(values.rows() + other.values.rows(), Eigen::NoChange);
    values.bottomRows(other.values.rows()) = other.values;
    used.conservativeResize(values.rows(), Eigen::NoChange);
    used.bottomRows(other.used.rows()) = other.used;
    x.conservativeResize(values.rows(), Eigen::NoChange);
    x.bottomRows(other.x.rows()) = other.x;
  }

  [[nodiscard]] Eigen::ArrayXi counts() const {
    return (!values.isNaN()).cast<int>().colwise().sum();
  }

  /// An item, with users' blanks at the mean of other users' last periods, or else of `amounts`.
  [[nodiscard]] ArrayXd known(Index item, const std::vector<double>& amounts) const {
    const ArrayXd given = (used.col(item) > 0).select(values.col(item), kMissing);
    const double mean = Standardiser(given.isNaN().all() ? Column(amounts) : view(given)).mean;
    return (used.col(item) > 0 && given.isNaN()).select(mean, values.col(item));
  }

  Eigen::ArrayXXd values;
  Eigen::ArrayXXd used;
  MatrixXd x;
};

/// With those of the other arms, if this one has too few of an item that they can supply.
Recorded recorded_for(const MeasuredArm& arm, const std::vector<const MeasuredArm*>& arms,
                      const std::vector<Period>& periods, const std::vector<int>& items) {
  Recorded own(arm, periods, items);
  if ((own.counts() >= kLeastOwnLastPeriods).all()) return own;
  Recorded all = own;
  for (const MeasuredArm* other : arms) {
    if (other != &arm) all.append(Recorded(*other, periods, items));
  }
  const bool helps =
      (own.counts() < kLeastOwnLastPeriods && all.counts() >= kLeastLastPeriods).any();
  return helps ? all : own;
}

/// Whether somebody lacks this cost for a period in which they died, or may have.
bool is_wanted(const Measure& cost, const FollowUp& follow_up) {
  const Span span = follow_up.span(cost.period);
  return std::ranges::any_of(cost.missing, [&](int row) {
    return span.holds(follow_up.death[row], row) ||
           (!follow_up.censored.empty() && follow_up.last_seen[row] < span.end(row));
  });
}

}  // namespace

LastPeriods::LastPeriods(const MeasuredArm& arm, const std::vector<const MeasuredArm*>& arms)
    : arm_(&arm),
      has_donors_(arm.variables.size()),
      is_count_(arm.variables.size()),
      users_amounts_(arm.variables.size()) {
  if (arm.follow_up.death.size() == 0) return;
  const auto wanted = [&](int t) { return is_wanted(arm.variables[t], arm.follow_up); };
  std::vector<Schedule> schedules;
  for (const auto& [item, costs] : costs_by_item(arm)) {
    if (std::ranges::none_of(costs, wanted)) continue;
    std::vector<Period> periods;
    for (const int t : costs) {
      const ArrayXd values = zero_if_missing(arm.variables[t].values);
      is_count_[t] = (values == values.round()).all();
      users_amounts_[t] = users_amounts(arm, arms, t);
      periods.push_back(arm.variables[t].period.value_or(Period{}));
    }
    const auto same = std::ranges::find(schedules, periods, &Schedule::periods);
    Schedule& schedule =
        same == schedules.end() ? schedules.emplace_back(Schedule{periods}) : *same;
    schedule.items.push_back(item);
    schedule.variables.push_back(costs);
  }
  for (Schedule& each : schedules) find_donors(std::move(each), arms);
  if (arm.follow_up.dying(arm.follow_up.death).empty()) return;  // Nor will anybody be imputed to.
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    if (arm.variables[t].role == Role::cost && !has_donors_[t] && wanted(t)) prorated_.push_back(t);
  }
}

void LastPeriods::find_donors(Schedule schedule, const std::vector<const MeasuredArm*>& arms) {
  const Recorded recorded = recorded_for(*arm_, arms, schedule.periods, schedule.items);
  const Eigen::ArrayXi counts = recorded.counts();
  std::vector<int> usable;
  ArrayXd totals = ArrayXd::Zero(recorded.values.rows());
  ArrayXd usual = totals;
  ArrayXd answered = totals;
  std::vector<std::vector<int>> variables;
  for (int j = 0; j < counts.size(); ++j) {
    if (counts[j] < kLeastLastPeriods) continue;
    usable.push_back(j);
    variables.push_back(schedule.variables[j]);
    const int t = variables.back().front();
    const ArrayXd spent = arm_->variables[t].price * recorded.known(j, users_amounts_[t]).abs();
    totals += zero_if_missing(spent);
    usual += Standardiser(view(spent)).mean * (!spent.isNaN()).cast<double>();
    answered += (!spent.isNaN()).cast<double>();
  }
  if (totals.sum() == 0) return;  // Zeros throughout stand for forms that were never filled in.

  const std::vector<int> rows = observed_rows((answered > 0).select(answered, kMissing));
  schedule.variables = std::move(variables);
  schedule.donors = recorded.values(rows, usable);
  schedule.used = recorded.used(rows, usable);
  schedule.x = rows_at(recorded.x, rows);
  schedule.sizes = pick(ArrayXd((usual > 0).select(totals / usual, 1.0)), rows);
  schedule.before = histories(*arm_, schedule.periods);
  for (const std::vector<int>& costs : schedule.variables) {
    for (const int t : costs) has_donors_[t] = true;
  }
  schedules_.push_back(std::move(schedule));
}

double LastPeriods::unseen_years(const Measure& cost, int row, double death) const {
  const Span span = arm_->follow_up.span(cost.period);
  const double from = cost.was_partly_seen(row) ? arm_->follow_up.last_seen[row] : span.start(row);
  return std::min(death, span.end(row)) - from;
}

double LastPeriods::recordable(int variable, double amount, Random& random) const {
  return is_count_[variable] ? std::floor(amount + random.uniform()) : amount;
}

double LastPeriods::cut_short(int variable, int row, double death, double amount, bool is_user,
                              Random& random) const {
  const Measure& cost = arm_->variables[variable];
  const Span span = arm_->follow_up.span(cost.period);
  const double share = unseen_years(cost, row, death) / (span.end(row) - span.start(row));
  if (!is_user) return recordable(variable, share * amount, random);
  const double least = std::max(0.0, std::ranges::min(users_amounts_[variable]));
  return least + recordable(variable, share * (amount - least), random);
}

/// A donor's amount is not scaled, since the predictions tell of whether an item is used as well as
/// of how much.
double LastPeriods::users_amount(const Schedule& schedule, Index item, int variable,
                                 const Recipient& recipient, Random& random) const {
  const ArrayXd given = (schedule.used.col(item) > 0).select(schedule.donors.col(item), kMissing);
  const std::vector<int> users = observed_rows(given);
  if (users.size() >= kLeastLastPeriods) {
    const Matcher matcher(*recipient.predicted, weighted_sample(users, *recipient.weights, random));
    return given[matcher.donor_for(recipient.place, kNeighbours, random)];
  }
  const std::vector<double>& amounts = users_amounts_[variable];
  const double whole = amounts[random.below(static_cast<int>(amounts.size()))];
  return cut_short(variable, recipient.row, recipient.death, whole, true, random);
}

/// A donor who used the item and left it blank is kept, or users would be too rare.
double LastPeriods::donors_amount(const Schedule& schedule, Index item, int variable,
                                  const Recipient& recipient, Random& random) const {
  const auto given = schedule.donors.col(item);
  int donor = recipient.donor;
  while (std::isnan(given[donor]) && schedule.used(donor, item) == 0)
    donor = random.below(static_cast<int>(given.size()));
  if (std::isnan(given[donor])) return users_amount(schedule, item, variable, recipient, random);
  const ArrayXd& predicted = *recipient.predicted;
  const double ratio =
      std::min(std::exp(predicted[recipient.place] - predicted[donor]), kMostLastPeriodRatio);
  return recordable(variable, ratio * given[donor], random);
}

void LastPeriods::take_donors(const Schedule& schedule, Imputation& imputation,
                              Random& random) const {
  const Index donors = schedule.donors.rows();
  const std::vector<int> dying = arm_->follow_up.dying(imputation.death);
  std::vector<std::pair<int, int>> recipients;  // Row and period.
  MatrixXd x(donors + std::ssize(dying), kLastPeriodColumns);
  x.topRows(donors) = schedule.x;
  for (const int row : dying) {
    const int p = period_of_death(arm_->follow_up, schedule.periods, row, imputation.death[row]);
    if (p < 0) continue;
    const auto lacks = [&](const std::vector<int>& costs) {
      return std::isnan(arm_->variables[costs[p]].values[row]);
    };
    const auto item = std::ranges::find_if(schedule.variables, lacks);
    if (item == schedule.variables.end()) continue;
    const double years = unseen_years(arm_->variables[(*item)[p]], row, imputation.death[row]);
    x.row(donors + std::ssize(recipients)) =
        last_period_row(schedule.before[p], row, years, schedule.periods[p]);
    recipients.emplace_back(row, p);
  }
  if (recipients.empty()) return;
  x.conservativeResize(donors + std::ssize(recipients), Eigen::NoChange);

  const ArrayXd weights = bootstrap_weights(donors, random);
  Ridge ridge{&schedule.x, weights, VectorXd::Constant(kLastPeriodColumns, kLastPeriodPenalty)};
  ridge.penalties[0] = 0;
  const ArrayXd predicted = predictions(x, ridge.log_link(weights * schedule.sizes));
  const Matcher matcher(predicted, weighted_sample(observed_rows(weights), weights, random));
  for (int r = 0; r < std::ssize(recipients); ++r) {
    const auto [row, p] = recipients[r];
    const int own = static_cast<int>(donors) + r;
    const int first = matcher.donor_for(own, kMovedNeighbours, random);
    const Recipient recipient{row, own, first, imputation.death[row], &predicted, &weights};
    for (Index j = 0; j < schedule.donors.cols(); ++j) {
      const int t = schedule.variables[j][p];
      if (!std::isnan(arm_->variables[t].values[row])) continue;
      imputation.values[t][row] = arm_->variables[t].is_users_blank(row)
                                      ? users_amount(schedule, j, t, recipient, random)
                                      : donors_amount(schedule, j, t, recipient, random);
    }
  }
}

void LastPeriods::fit(Imputation& imputation, Random& random) const {
  if (imputation.death.size() == 0) return;
  for (const Schedule& schedule : schedules_) take_donors(schedule, imputation, random);
  for (int t = 0; t < std::ssize(arm_->variables); ++t) {
    const Measure& variable = arm_->variables[t];
    const Span span = arm_->follow_up.span(variable.period);
    for (const int row : variable.missing) {
      const double death = imputation.death[row];
      double& value = imputation.values[t][row];
      if (span.is_after(death, row)) {
        value = 0;
      } else if (span.holds(death, row) ? !has_donors_[t] : variable.was_partly_seen(row)) {
        value = cut_short(t, row, death, value, variable.is_users_blank(row), random);
      }
      if (variable.was_partly_seen(row)) value += variable.seen[row];
    }
  }
}

}  // namespace crtcea::detail
