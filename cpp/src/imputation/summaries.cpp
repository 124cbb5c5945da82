#include "imputation/summaries.hpp"

#include <algorithm>
#include <utility>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// A utility's questions, each with the gaps of the people who skipped it alone.
std::vector<Question> questions_of(const Answers& answers, const Measure& utility, int people) {
  const std::string name = "The answers of '" + utility.name + "'";
  ArrayXd sums = ArrayXd::Zero(people);
  for (const Column& each : answers.utilities) {
    check_column(each, people, name, Missing::allowed);
    sums += as_array(each);
  }
  const std::vector<int> rows = both(utility.missing, observed_rows(sums));
  std::vector<Question> questions;
  for (const Column& each : answers.levels) {
    check_column(each, people, name, Missing::allowed);
    const ArrayXd levels = as_array(each);
    const auto most = static_cast<double>(answers.utilities.size());
    if ((levels < 1 || levels > most || levels > levels.floor()).any()) {
      throw InputError(name + " have a level for which no utilities were given.");
    }
    questions.push_back({levels, static_cast<int>(questions.size())});
    if (!levels.isNaN().all()) questions.back().gaps = both(rows, missing_rows(levels));
  }
  return questions;
}

}  // namespace

Summaries::Summaries(const MeasuredArm& arm, const Users& users, const ImputationData& given,
                     const ImputationOptions& options)
    : arm_(&arm), users_(&users), has_donors_(options.ranks || options.matching) {
  const bool totals = options.ranks;
  if (totals) sets_ = missing_together(arm);
  for (int t = 0; !totals && t < std::ssize(arm.variables); ++t) sets_.push_back({t});
  for (const std::vector<int>& set : sets_) columns_.push_back(users.known(set.front()));
  add_forms();
  add_skipped_answers(given);
  settle_unwanted(totals);

  // Matching on ranks allows for deaths by its choice of donors. Other draws need them as
  // predictors.
  const std::vector<int> dying = arm.follow_up.dying(arm.follow_up.death);
  if (totals || dying.empty()) return;
  ArrayXd died = ArrayXd::Zero(arm.people());
  for (const int row : dying) died[row] = 1;
  columns_.push_back(died);
  columns_.emplace_back((died > 0).select(arm.follow_up.death, 0.0));
}

/// A donor may be a user whose blank the model saw at its expected value. Even for one item, a form
/// is then needed to pass on the amount that they were given.
bool Summaries::is_form(const std::vector<int>& set) const {
  return set.size() > 1 || (has_donors_ && !arm_->variables[set.front()].users_blanks.empty());
}

void Summaries::add_forms() {
  std::vector<std::vector<Question>> questions;
  for (const std::vector<int>& set : sets_) {
    if (is_form(set)) questions.push_back(forms_.emplace_back(*arm_, *users_, set).questions());
  }
  std::vector<std::vector<GapFiller>> fillers = gap_fillers(*arm_, questions);
  for (std::size_t s = 0, f = 0; s < sets_.size(); ++s) {
    if (!is_form(sets_[s])) continue;
    columns_[s] = forms_[f].totals(std::move(fillers[f]));
    forms_[f++].learn_mixes(forms_);
  }
}

void Summaries::add_skipped_answers(const ImputationData& given) {
  std::vector<int> summaries;
  std::vector<std::vector<Question>> questions;
  for (int s = 0; s < std::ssize(sets_); ++s) {
    const Answers& answers = given.variables[source(s)].answers;
    if (answers.levels.empty() || arm_->variables[source(s)].role != Role::effect) continue;
    summaries.push_back(s);
    questions.push_back(questions_of(answers, arm_->variables[source(s)], arm_->people()));
  }
  std::vector<std::vector<GapFiller>> fillers = gap_fillers(*arm_, questions);
  for (std::size_t f = 0; f < summaries.size(); ++f) {
    const int t = source(summaries[f]);
    const std::vector<Column>& by_level = given.variables[t].answers.utilities;
    for (std::size_t q = 0; q < fillers[f].size(); ++q) {
      GapFiller& filler = fillers[f][q];
      if (filler.gaps.empty()) continue;
      MatrixXd utilities(filler.gaps.size(), by_level.size());
      for (Index j = 0; j < utilities.cols(); ++j)
        utilities.col(j) = pick(by_level[j], filler.gaps);
      for (Index g = 0; g < utilities.rows(); ++g) {
        const double level = filler.expected[g] - 1;
        const double low = utilities(g, static_cast<Index>(std::floor(level)));
        const double high = utilities(g, static_cast<Index>(std::ceil(level)));
        columns_[summaries[f]][filler.gaps[g]] = low + (level - std::floor(level)) * (high - low);
      }
      skipped_.push_back({t, questions[f][q].values, std::move(filler), std::move(utilities)});
    }
  }
}

/// A summary that only the dead lack, and that none of them needs, is given its mean. It is then a
/// predictor under matching on ranks, and otherwise it is kept so only if no model is needed.
void Summaries::settle_unwanted(bool totals) {
  bool needs_model = false;
  for (std::size_t s = 0; s < sets_.size(); ++s) {
    std::vector<int> complete = missing_rows(columns_[s]);
    for (const int t : sets_[s]) complete = without(complete, arm_->variables[t].unanswered);
    needs_model |= !wanted_.emplace_back(without(missing_rows(columns_[s]), complete)).empty();
  }
  for (std::size_t s = 0; s < sets_.size(); ++s) {
    ArrayXd& column = columns_[s];
    const Standardiser scale(view(column));
    const bool is_wanted = !wanted_[s].empty();
    if (is_wanted && scale.count == 0) refuse_unobserved(arm_->variables[sets_[s].front()].name);
    if (is_wanted || (needs_model && !totals && scale.count > 0)) continue;
    column = column.isNaN().select(scale.mean, column);
  }
}

ImputationData Summaries::data() const {
  ImputationData data{arm_->name, arm_->grouping.of_row};
  for (const Grouping& level : arm_->subclusters) data.subclusters.emplace_back(level.of_row);
  for (std::size_t s = 0; s < sets_.size(); ++s) {
    const Measure& first = arm_->variables[sets_[s].front()];
    const std::size_t others = sets_[s].size() - 1;
    data.variables.push_back(
        {.name = others == 0 ? first.name : first.name + " and " + std::to_string(others) + " more",
         .values = view(columns_[s]),
         .role = first.role,
         .category = first.category,
         .period = first.period,
         .subgroup = first.subgroup});
  }
  if (columns_.size() > sets_.size()) {
    data.variables.push_back({"died", view(columns_[sets_.size()])});
    data.variables.push_back({"time of death", view(columns_.back())});
  }
  return data;
}

std::vector<ArrayXd> Summaries::expand(std::vector<ArrayXd> drawn, const ArrayXd& weights,
                                       Random& random) const {
  drawn.resize(sets_.size());
  std::vector<ArrayXd> values(arm_->variables.size());
  for (std::size_t t = 0; t < values.size(); ++t) {
    if (!arm_->variables[t].missing.empty()) values[t] = arm_->variables[t].values;
  }
  users_->fill(values, weights, random);
  auto form = forms_.begin();
  for (std::size_t s = 0; s < sets_.size(); ++s) {
    if (is_form(sets_[s])) {
      (form++)->fill(drawn[s], weights, values, random);
    } else if (const int t = sets_[s].front(); drawn[s].size() > 0) {
      for (const int row : arm_->variables[t].unanswered) values[t][row] = drawn[s][row];
    }
  }
  for (const auto& [t, given, filler, utilities] : skipped_) {
    ArrayXd levels = given;
    filler.fill(levels, weights, random);
    for (Index g = 0; g < utilities.rows(); ++g) {
      const int row = filler.gaps[g];
      values[t][row] = utilities(g, static_cast<Index>(levels[row]) - 1);
    }
  }
  return values;
}

}  // namespace crtcea::detail
