#include "imputation/gaps.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "crtcea/errors.hpp"
#include "imputation/matching.hpp"
#include "imputation/ranks.hpp"
#include "numeric/ridge.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// In a form of up to so many questions each of the others has its own slope, and otherwise their
/// mean has one.
constexpr int kMostSeparate = 5;
/// There is one further predictor for so many people, up to the most.
constexpr int kPeoplePerCovariate = 15;
constexpr int kMostGapCovariates = 6;
constexpr double kGapPenalty = 2;
/// The mean of a few answers is drawn towards 0, as if by so many more.
constexpr double kOwnAnswersPrior = 0.5;
constexpr double kClusterMatesPrior = 5;
/// With fewer users who gave an amount, a cost borrows those of other visits and arms.
constexpr int kLeastUsers = 3;

/// Sums of scores, from which each person's mean over the others is found.
struct ScoreSums {
  void add(const ArrayXd& scores) {
    if (sum.size() == 0) sum = count = ArrayXd::Zero(scores.size());
    sum += zero_if_missing(scores);
    count += (!scores.isNaN()).cast<double>();
  }
  [[nodiscard]] ArrayXd mean_without(const ArrayXd& scores, double prior) const {
    return (sum - zero_if_missing(scores)) / (count - (!scores.isNaN()).cast<double>() + prior);
  }

  ArrayXd sum;
  ArrayXd count;
};

ArrayXd cluster_mates(const Grouping& grouping, const ArrayXd& scores) {
  ScoreSums own;
  own.add(scores);
  const auto in_cluster = [&](const ArrayXd& values) {
    return pick(ArrayXd(grouping.means(values.data()) * grouping.sizes), grouping.of_row);
  };
  return ScoreSums{in_cluster(own.sum), in_cluster(own.count)}.mean_without(scores,
                                                                            kClusterMatesPrior);
}

/// The auxiliaries, the effects, and who dies.
std::vector<ArrayXd> background(const MeasuredArm& arm) {
  std::vector<ArrayXd> features;
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    if (arm.variables[t].role != Role::cost) features.push_back(standard_feature(arm.lived(t)));
  }
  ArrayXd dies = ArrayXd::Zero(arm.people());
  for (const int row : arm.follow_up.dying(arm.follow_up.death)) dies[row] = 1;
  features.push_back(standard_feature(dies));
  return features;
}

/// Those that may explain who has gaps in a form. A utility that the form's own answers give is
/// missing wherever they have a gap, and so is never among them.
std::vector<ArrayXd> covariates_for(const std::vector<Question>& form,
                                    const std::vector<ArrayXd>& candidates) {
  std::set<int> with_gaps;
  for (const Question& question : form)
    with_gaps.insert(question.gaps.begin(), question.gaps.end());
  const std::vector<int> these(with_gaps.begin(), with_gaps.end());
  const std::vector<int> answered = observed_rows(form.front().values);
  const int most =
      std::min(kMostGapCovariates, static_cast<int>(answered.size()) / kPeoplePerCovariate);
  return most_unbalanced(candidates, these, without(answered, these), most);
}

/// `own` is one of the form's `scores`, which `whole` sums.
void add_rest_of_form(const std::vector<ArrayXd>& scores, const ScoreSums& whole,
                      const ArrayXd& own, std::vector<ArrayXd>& features) {
  if (scores.size() > kMostSeparate) {
    features.push_back(whole.mean_without(own, kOwnAnswersPrior));
    return;
  }
  for (const ArrayXd& other : scores) {
    if (&other != &own) features.push_back(other);
  }
}

GapFiller fit_filler(const Question& question, const ArrayXd& scores, const MatrixXd& x) {
  Ridge ridge{&x, (!scores.isNaN()).cast<double>(), VectorXd::Constant(x.cols(), kGapPenalty)};
  ridge.penalties[0] = 0;
  GapFiller filler{.gaps = question.gaps, .donors = observed_rows(scores)};
  filler.predicted = predictions(x, ridge.line(zero_if_missing(scores)));
  const ArrayXd given = pick(question.values, filler.donors);
  const ArrayXd means = predictions(x, ridge.line(zero_if_missing(question.values)));
  filler.expected = pick(means, filler.gaps).max(given.minCoeff()).min(given.maxCoeff());
  return filler;
}

/// The question, with only the answers of those who may be donors.
Question of_donors(const Question& question) {
  return {(question.among > 0).select(question.values, kMissing), question.item, question.gaps};
}

/// Adds the amounts that a cost's users gave, for periods that were whole or else cut short.
void add_amounts(const MeasuredArm& arm, int variable, bool whole, std::vector<double>& amounts) {
  const Measure& cost = arm.variables[variable];
  if (cost.users.size() == 0) return;
  const ArrayXd values = whole ? arm.lived(variable) : cost.values;
  for (int row = 0; row < arm.people(); ++row) {
    const double amount = !whole && cost.was_partly_seen(row) ? cost.seen[row] : values[row];
    if (cost.is_user(row) && !std::isnan(amount)) amounts.push_back(amount);
  }
}

/// The same for an item at every visit.
void add_item(const MeasuredArm& arm, int item, bool whole, std::vector<double>& amounts) {
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    if (arm.variables[t].item == item) add_amounts(arm, t, whole, amounts);
  }
}

/// The costs, visit by visit. One with no visit is alone.
std::map<int, std::vector<int>> costs_by_visit(const MeasuredArm& arm) {
  std::map<int, std::vector<int>> visits;
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    const Measure& cost = arm.variables[t];
    if (cost.role == Role::cost) visits[cost.visit < 0 ? -1 - t : cost.visit].push_back(t);
  }
  return visits;
}

void draw_among(const std::vector<double>& amounts, const std::vector<int>& rows, ArrayXd& values,
                Random& random) {
  const ArrayXd weights = bootstrap_weights(std::ssize(amounts), random);
  const std::vector<int> sample = weighted_sample(observed_rows(weights), weights, random);
  for (const int row : rows)
    values[row] = amounts[sample[random.below(static_cast<int>(sample.size()))]];
}

}  // namespace

void GapFiller::fill(ArrayXd& values, const ArrayXd& weights, Random& random) const {
  if (gaps.empty()) return;
  const Matcher matcher(predicted, weighted_sample(donors, weights, random));
  for (const int row : gaps) values[row] = values[matcher.donor_for(row, kNeighbours, random)];
}

std::vector<std::vector<GapFiller>> gap_fillers(const MeasuredArm& arm,
                                                const std::vector<std::vector<Question>>& forms) {
  std::vector<std::vector<GapFiller>> fillers;
  bool has_gaps = false;
  for (const auto& form : forms) {
    fillers.emplace_back(form.size());
    for (const Question& question : form) has_gaps |= !question.gaps.empty();
  }
  if (!has_gaps) return fillers;

  std::vector<std::vector<ArrayXd>> scores(forms.size());
  std::map<int, ScoreSums> by_item;
  for (std::size_t f = 0; f < forms.size(); ++f) {
    for (const Question& question : forms[f]) {
      scores[f].push_back(Ranks(question.values).scores_of(question.values));
      by_item[question.item].add(scores[f].back());
    }
  }
  const std::vector<ArrayXd> candidates = background(arm);
  for (std::size_t f = 0; f < forms.size(); ++f) {
    ScoreSums whole;
    for (const ArrayXd& each : scores[f]) whole.add(each);
    const std::vector<ArrayXd> covariates = covariates_for(forms[f], candidates);
    for (std::size_t j = 0; j < forms[f].size(); ++j) {
      const Question& question = forms[f][j];
      if (question.gaps.empty()) continue;
      const ArrayXd& own = scores[f][j];
      const bool is_open = question.among.size() == 0;
      const Question asked = is_open ? question : of_donors(question);
      const ArrayXd outcome = is_open ? own : Ranks(asked.values).scores_of(asked.values);
      std::vector<ArrayXd> features = is_open ? covariates : covariates_for({asked}, candidates);
      features.push_back(by_item[question.item].mean_without(own, kOwnAnswersPrior));
      features.push_back(cluster_mates(arm.grouping, outcome));
      add_rest_of_form(scores[f], whole, own, features);
      fillers[f][j] = fit_filler(asked, outcome, design_of(features, arm.people()));
    }
  }
  return fillers;
}

std::vector<double> users_amounts(const MeasuredArm& arm,
                                  const std::vector<const MeasuredArm*>& arms, int variable) {
  const int item = arm.variables[variable].item;
  std::vector<double> amounts;
  add_amounts(arm, variable, true, amounts);
  if (amounts.size() >= kLeastUsers) return amounts;
  amounts.clear();
  add_item(arm, item, true, amounts);
  if (amounts.size() >= kLeastUsers) return amounts;
  amounts.clear();
  for (const MeasuredArm* each : arms) add_item(*each, item, true, amounts);
  if (!amounts.empty()) return amounts;
  for (const MeasuredArm* each : arms) add_item(*each, item, false, amounts);
  return amounts;
}

Users::Users(const MeasuredArm& arm, const std::vector<const MeasuredArm*>& arms)
    : arm_(&arm), fillers_(arm.variables.size()), borrowed_(arm.variables.size()) {
  const auto has_blanks = [](const Measure& cost) { return !cost.users_blanks.empty(); };
  if (std::ranges::none_of(arm.variables, has_blanks)) return;
  const std::map<int, std::vector<int>> visits = costs_by_visit(arm);
  std::vector<std::vector<Question>> questions;
  for (const auto& [visit, costs] : visits) {
    questions.emplace_back();
    for (const int t : costs) questions.back().push_back(question_for(t, arms));
  }
  std::vector<std::vector<GapFiller>> fillers = gap_fillers(arm, questions);
  auto next = fillers.begin();
  for (const auto& [visit, costs] : visits) {
    for (std::size_t j = 0; j < costs.size(); ++j) fillers_[costs[j]] = std::move((*next)[j]);
    ++next;
  }
}

Question Users::question_for(int variable, const std::vector<const MeasuredArm*>& arms) {
  const Measure& cost = arm_->variables[variable];
  Question question{arm_->lived(variable), cost.item};
  if (cost.users_blanks.empty()) return question;
  if ((cost.users > 0 && !question.values.isNaN()).count() >= kLeastUsers) {
    question.gaps = cost.users_blanks;
    question.among = cost.users;
    return question;
  }
  borrowed_[variable] = users_amounts(*arm_, arms, variable);
  if (borrowed_[variable].empty()) {
    throw InputError("'" + cost.name +
                     "' is blank for somebody who said that they used it, and no user in any arm "
                     "gave an amount at any visit, so it cannot be imputed. Fill in an assumed "
                     "amount for those people.");
  }
  return question;
}

ArrayXd Users::known(int variable) const {
  ArrayXd values = arm_->lived(variable);
  const Measure& cost = arm_->variables[variable];
  if (cost.users_blanks.empty()) return values;
  const std::vector<double>& borrowed = borrowed_[variable];
  const ArrayXd expected = borrowed.empty() ? fillers_[variable].expected
                                            : ArrayXd::Constant(std::ssize(cost.users_blanks),
                                                                Standardiser(borrowed).mean);
  // Nobody else's answer for a period that was cut short is known, so a user's must not be.
  const FollowUp& follow_up = arm_->follow_up;
  const Span span = follow_up.span(cost.period);
  for (Index g = 0; g < expected.size(); ++g) {
    const int row = cost.users_blanks[g];
    const bool died = follow_up.death.size() > 0 && !span.is_lived(follow_up.death[row], row);
    const bool left = !follow_up.censored.empty() && follow_up.last_seen[row] < span.end(row);
    if (!died && !left) values[row] = expected[g];
  }
  return values;
}

void Users::fill(std::vector<ArrayXd>& values, const ArrayXd& weights, Random& random) const {
  for (std::size_t t = 0; t < values.size(); ++t) {
    if (borrowed_[t].empty()) {
      fillers_[t].fill(values[t], weights, random);
    } else {
      draw_among(borrowed_[t], arm_->variables[t].users_blanks, values[t], random);
    }
  }
}

}  // namespace crtcea::detail
