#include "imputation/gaps.hpp"

#include <algorithm>
#include <map>
#include <set>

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
      std::vector<ArrayXd> features = covariates;
      features.push_back(by_item[question.item].mean_without(own, kOwnAnswersPrior));
      features.push_back(cluster_mates(arm.grouping, own));
      add_rest_of_form(scores[f], whole, own, features);
      fillers[f][j] = fit_filler(question, own, design_of(features, arm.people()));
    }
  }
  return fillers;
}

}  // namespace crtcea::detail
