#include "imputation/donors.hpp"

#include <algorithm>
#include <cmath>

#include "imputation/matching.hpp"

namespace crtcea::detail {
namespace {

/// The neighbours for a variable on its own. Its donor's value is moved to suit the recipient, so
/// it can afford more than `kNeighbours`.
constexpr int kMovedNeighbours = 10;
/// A group's donor is copied as it is, so distant ones would blur the differences between clusters.
/// There is one neighbour for so many donors, from `kLeastNeighbours` up to `kNeighbours`.
constexpr int kDonorsPerNeighbour = 50;
constexpr int kLeastNeighbours = 2;
/// Without clusters there are none to blur, and with few neighbours the imputations would vary too
/// little. There is then one for so many donors, from `kNeighbours` up to `kMostNeighbours`.
constexpr int kLoneDonorsPerNeighbour = 5;
constexpr int kMostNeighbours = 20;

int neighbours_for(const ImputationModel& model, const DonorGroup& group) {
  const auto donors = static_cast<int>(group.donors.size());
  if (model.grouping.clusters() == model.people()) {
    return std::clamp(donors / kLoneDonorsPerNeighbour, kNeighbours, kMostNeighbours);
  }
  return std::clamp(donors / kDonorsPerNeighbour, kLeastNeighbours, kNeighbours);
}

/// What a group's people are matched on: the predicted total of its costs, and that of its effects.
/// Each is in residual SDs, so that the better predicted one counts for more.
MatrixXd predicted_totals(const std::vector<const ArmVariable*>& variables,
                          const NormalRows::Conditional& given) {
  MatrixXd weights(variables.size(), 0);
  for (const Role role : {Role::cost, Role::effect}) {
    VectorXd slopes(variables.size());
    for (Index j = 0; j < slopes.size(); ++j) {
      slopes[j] = variables[j]->role == role ? variables[j]->value_per_response : 0;
    }
    if (slopes.isZero(0)) continue;
    weights.conservativeResize(Eigen::NoChange, weights.cols() + 1);
    weights.rightCols(1) = slopes / std::sqrt(slopes.dot(given.covariance.lazyProduct(slopes)));
  }
  if (weights.cols() == 0) weights.setOnes(weights.rows(), 1);  // Only auxiliaries vary.
  return product(given.means, weights);
}

}  // namespace

void take_donors(const ImputationModel& model, const DonorGroup& group, NormalRows& rows,
                 std::vector<Eigen::ArrayXd>& values, Random& random) {
  std::vector<const ArmVariable*> modelled;
  std::vector<int> responses;
  for (const int t : group.variables) {
    const ArmVariable& variable = model.variables[t];
    if (variable.response < 0) {
      for (const int row : group.recipients) values[t][row] = variable.constant;
      continue;
    }
    modelled.push_back(&variable);
    responses.push_back(variable.response);
  }
  if (responses.empty()) return;
  const NormalRows::Conditional given = rows.conditional(responses);
  const MatrixXd predicted = predicted_totals(modelled, given);
  Matcher matcher(predicted, weighted_sample(group.donors, group.weights, random));

  if (group.variables.size() > 1) {  // Copied whole, they keep every rule that holds among them.
    const int neighbours = neighbours_for(model, group);
    for (const int row : group.recipients) {
      const int donor = matcher.donor_for(row, neighbours, random);
      for (const int t : group.variables) values[t][row] = model.variables[t].values[donor];
      for (const int a : responses) rows.set(row, a, model.rows.y(donor, a));
    }
    return;
  }
  // The donor's score moves by the gap between the two predictions, and the observed value at that
  // score is taken. Otherwise people beyond the last donor would all be pulled back to it.
  const Ranks& ranks = modelled.front()->ranks;
  const int a = responses.front();
  const Standardiser& scale = model.responses[a].scale;
  const std::vector<int>& recipients = group.recipients;
  Eigen::ArrayXd moved(recipients.size());
  for (Index j = 0; j < moved.size(); ++j) {
    const int donor = matcher.donor_for(recipients[j], kMovedNeighbours, random);
    moved[j] = model.rows.y(donor, a) + given.means(recipients[j], 0) - given.means(donor, 0);
  }
  const std::vector<int> places = ranks.places_of(scale.mean + scale.sd * moved);
  for (Index j = 0; j < moved.size(); ++j) {
    values[group.variables.front()][recipients[j]] = ranks.value(places[j]);
    rows.set(recipients[j], a, (ranks.score(places[j]) - scale.mean) / scale.sd);
  }
}

}  // namespace crtcea::detail
