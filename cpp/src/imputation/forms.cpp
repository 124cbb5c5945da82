#include "imputation/forms.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;
using Items = std::vector<int>;

/// Two items go missing together if this share of those who lack either lack both.
constexpr double kLeastOverlap = 0.5;
/// The sampler's time grows with the cube of its responses, and few people cannot fit many. So
/// these bound the incomplete totals of one visit, those of all visits, and the people for each.
constexpr int kMostFormsInVisit = 3;
constexpr int kMostForms = 24;
constexpr int kPeoplePerForm = 10;
/// If fewer people than this have half of a form's items, any item counts as returning it.
constexpr int kLeastReturned = 10;
/// A donor's total may be within this share of the one drawn, both counted from the least total. So
/// many such donors are compared.
constexpr double kNearTotal = 0.05;
constexpr int kCandidates = 3;
/// Of the range of the totals.
constexpr double kFinestTotal = 1e-9;

bool overlap(const std::vector<int>& a, const std::vector<int>& b) {
  const std::size_t shared = both(a, b).size();
  return static_cast<double>(shared) >=
         kLeastOverlap * static_cast<double>(a.size() + b.size() - shared);
}

/// At most `most` sets of one visit's incomplete costs.
std::vector<Items> forms_of_visit(const MeasuredArm& arm, const Items& costs, int most) {
  std::vector<Items> forms;
  for (const int t : costs) {
    const auto fits = [&](const Items& form) {
      return overlap(arm.variables[form.front()].unanswered, arm.variables[t].unanswered);
    };
    const auto form = std::ranges::find_if(forms, fits);
    (form == forms.end() ? forms.emplace_back() : *form).push_back(t);
  }
  if (std::ssize(forms) <= most) return forms;
  // The largest stay. The rest, whose blanks are scattered, become one form with gaps.
  std::ranges::sort(forms, {},
                    [](const Items& form) { return std::pair(-std::ssize(form), form[0]); });
  int kept = 0;
  while (kept < most - 1 && forms[kept].size() > kMostFormsInVisit) ++kept;
  for (auto other = forms.begin() + kept + 1; other != forms.end(); ++other) {
    forms[kept].insert(forms[kept].end(), other->begin(), other->end());
  }
  forms.resize(kept + 1);
  std::ranges::sort(forms.back());
  return forms;
}

}  // namespace

std::vector<Items> missing_together(const MeasuredArm& arm) {
  std::vector<Items> sets;
  std::map<std::pair<int, std::pair<double, double>>, std::array<Items, 2>> visits;
  for (int t = 0; t < std::ssize(arm.variables); ++t) {
    const Measure& each = arm.variables[t];
    const auto [start, end] = each.period.value_or(Period{});
    (each.visit < 0 ? sets.emplace_back()
                    : visits[{each.visit, {start, end}}][each.unanswered.empty() ? 0 : 1])
        .push_back(t);
  }
  for (const auto& [visit, costs] : visits) {
    const int budget = std::min(kMostForms, arm.people() / kPeoplePerForm);
    const int most = std::clamp(budget / static_cast<int>(visits.size()), 1, kMostFormsInVisit);
    const auto& [complete, incomplete] = costs;
    if (!complete.empty()) sets.push_back(complete);
    for (Items& form : forms_of_visit(arm, incomplete, most)) sets.push_back(std::move(form));
  }
  std::ranges::sort(sets);
  return sets;
}

Form::Form(const MeasuredArm& arm, const Users& users, Items items)
    : arm_(&arm), users_(&users), items_(std::move(items)) {
  ArrayXd answered = ArrayXd::Zero(arm.people());
  ArrayXd lacking = answered;
  for (const int t : items_) {
    answered += (!users.known(t).isNaN()).cast<double>();
    for (const int row : arm.variables[t].unanswered) ++lacking[row];
  }
  double least = static_cast<double>(items_.size()) / 2;
  if ((answered >= least).count() < kLeastReturned) least = 1;
  for (int row = 0; row < arm.people(); ++row) {
    if (answered[row] >= least) {
      returned_.push_back(row);
    } else if (lacking[row] > 0) {
      recipients_.push_back(row);
    }
  }
}

std::vector<Question> Form::questions() const {
  std::vector<Question> questions;
  for (const int t : items_) {
    const Measure& item = arm_->variables[t];
    questions.push_back({users_->known(t), item.item, both(item.unanswered, returned_)});
    if (!item.unanswered.empty() && questions.back().values.isNaN().all())
      refuse_unobserved(item.name);
  }
  return questions;
}

ArrayXd Form::totals(std::vector<GapFiller> fillers) {
  fillers_ = std::move(fillers);
  ArrayXd sum = ArrayXd::Zero(arm_->people());
  for (std::size_t j = 0; j < items_.size(); ++j) {
    const Measure& item = arm_->variables[items_[j]];
    const GapFiller& filler = fillers_[j];
    sum += item.price * zero_if_missing(users_->known(items_[j]));
    for (Index g = 0; g < filler.expected.size(); ++g)
      sum[filler.gaps[g]] += item.price * filler.expected[g];
  }
  // Totals that differ only by rounding error must tie.
  const ArrayXd given = pick(sum, returned_);
  const double least = returned_.empty() ? 0 : given.minCoeff();
  const double step = returned_.empty() ? 0 : kFinestTotal * (given.maxCoeff() - least);
  if (step > 0) sum = least + step * ((sum - least) / step).round();
  std::ranges::sort(returned_, {}, [&](int row) { return std::pair(sum[row], row); });
  ArrayXd known = ArrayXd::Constant(sum.size(), kMissing);
  for (const int row : returned_) totals_.push_back(known[row] = sum[row]);
  return known;
}

void Form::learn_mixes(const std::vector<Form>& forms) {
  if (recipients_.empty() || items_.size() == 1) return;
  std::map<int, Index> places;
  for (Index j = 0; j < std::ssize(items_); ++j) places[arm_->variables[items_[j]].item] = j;
  Eigen::ArrayXXd spent = Eigen::ArrayXXd::Zero(arm_->people(), std::ssize(items_));
  for (const Form& other : forms) {
    for (const int t : &other == this ? Items{} : other.items_) {
      const Measure& item = arm_->variables[t];
      const auto place = places.find(item.item);
      if (place == places.end()) continue;
      const double least = item.values.minCoeff<Eigen::PropagateNumbers>();
      spent.col(place->second) += item.price * zero_if_missing(item.values - least);
    }
  }
  const ArrayXd sums = spent.rowwise().sum();
  if (sums.sum() == 0) return;
  mixes_ =
      (spent.colwise() / (sums > 0).select(sums, 1.0)).sqrt().cast<float>().matrix().transpose();
}

int Form::donor_for(int row, double total, Random& random) const {
  // One item has no mix to choose by. The range is never empty, even after a rounding error.
  const double slack = items_.size() > 1 ? kNearTotal * (total - totals_.front()) : 0;
  const auto begin = totals_.begin();
  const auto first = std::lower_bound(begin, totals_.end() - 1, total - slack) - begin;
  const auto last = std::upper_bound(begin + first + 1, totals_.end(), total + slack) - begin;
  const auto candidate = [&] {
    return returned_[first + random.below(static_cast<int>(last - first))];
  };
  int best = candidate();
  if (mixes_.size() == 0 || last - first == 1 || mixes_.col(row).isZero(0)) return best;
  const auto distance = [&](int donor) {
    return (mixes_.col(donor) - mixes_.col(row)).squaredNorm();
  };
  for (int tried = 1; tried < kCandidates; ++tried) {
    const int other = candidate();
    if (distance(other) < distance(best)) best = other;
  }
  return best;
}

void Form::fill(const ArrayXd& drawn, const ArrayXd& weights, std::vector<ArrayXd>& values,
                Random& random) const {
  std::vector<int> donors;
  donors.reserve(recipients_.size());
  for (const int row : recipients_) donors.push_back(donor_for(row, drawn[row], random));
  for (std::size_t j = 0; j < items_.size(); ++j) {
    ArrayXd& item = values[items_[j]];
    if (item.size() == 0) continue;
    fillers_[j].fill(item, weights, random);
    for (std::size_t r = 0; r < donors.size(); ++r) {
      if (std::isnan(item[recipients_[r]])) item[recipients_[r]] = item[donors[r]];
    }
  }
}

}  // namespace crtcea::detail
