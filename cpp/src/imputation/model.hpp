#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "crtcea/imputation.hpp"
#include "imputation/chain.hpp"
#include "imputation/donor_groups.hpp"
#include "imputation/turns.hpp"

namespace crtcea::detail {

/// A column of Y: (value - mean) / sd.
struct Response {
  std::string name;
  Standardiser scale;
};

/// A level of subclusters that is in the model.
struct Subclusters {
  std::string name;  ///< Of one unit, by the level's place in `ImputationData::subclusters`.
  Grouping grouping;
};

/// One arm's imputation model: what it imputes, from what, and on which scales.
class ImputationModel {
 public:
  /// Notes in `report` which auxiliaries it could not use. `wanted` has `ArmVariable::wanted` for
  /// any of the first variables.
  ImputationModel(const ImputationData& data, const ImputationOptions& options, Diagnostics& report,
                  const std::vector<std::vector<int>>& wanted = {});

  [[nodiscard]] int people() const { return grouping.rows(); }
  /// The last level of subclusters, or else the clusters.
  [[nodiscard]] const Grouping& smallest_units() const {
    return subclusters.empty() ? grouping : subclusters.back().grouping;
  }
  /// The indicators of the category that starts at this variable; 1 for any other variable.
  [[nodiscard]] int block_size(int first) const;
  [[nodiscard]] bool is_in_x(int t) const { return std::ranges::count(predictors_, t) > 0; }
  /// Sets `means` to X·coefficients, for every row of Y.
  void predict(const Eigen::Ref<const VectorXd>& coefficients, Eigen::Ref<VectorXd> means) const;
  /// Frees the people's rows of X, which only the sums need: `predict` uses the variables.
  void release_predictors();

  Grouping grouping;
  std::vector<Subclusters> subclusters;
  std::vector<ArmVariable> variables;
  std::vector<std::string> predictor_names;
  std::vector<Response> responses;
  ModelRows rows;  ///< Its Y is empty if there is nothing to impute.
  Priors priors;
  bool ranked = false;             ///< `ImputationOptions::ranks`
  std::vector<Turn> turns;         ///< If so.
  std::vector<DonorGroup> groups;  ///< If not.

 private:
  [[nodiscard]] const Eigen::ArrayXd& predictor(int t) const {
    return variables[t].scores.size() > 0 ? variables[t].scores : variables[t].values;
  }
  void choose_levels(const std::vector<Clusters>& levels);
  void fill_from_cluster(int first, int count);
  [[nodiscard]] bool is_predictor(const ArmVariable& variable) const;
  void choose_predictors(Diagnostics& report);
  std::vector<Eigen::ArrayXd> choose_responses(const ImputationOptions& options,
                                               Diagnostics& report);
  void add_responses(ArmVariable& variable, const ImputationOptions& options,
                     std::vector<Eigen::ArrayXd>& columns);
  void prepare_cost(ArmVariable& variable, const ImputationOptions& options,
                    Eigen::ArrayXd& amounts) const;
  void find_hurdles();
  void build_rows(const std::vector<Eigen::ArrayXd>& columns);
  void choose_priors(Diagnostics& report);

  std::vector<int> predictors_;  ///< The variable behind each column of X after the intercept.
  std::vector<Standardiser> predictor_scales_;
};

}  // namespace crtcea::detail
