#include "inference/standardised.hpp"

#include <optional>
#include <utility>

#include "inference/cluster_regression.hpp"

namespace crtcea::detail {
namespace {

/// Every arm's people in one line, cluster after cluster.
struct Lineup {
  Lineup(const Completed& data, bool by_cluster) : starts{0}, places(data.arms()) {
    for (int arm = 0; arm < data.arms(); ++arm) {
      const Grouping& grouping = data.grouping(arm);
      std::vector<int> next;
      for (const double size : grouping.sizes) {
        next.push_back(starts.back());
        starts.push_back(starts.back() + static_cast<int>(size));
        weights.push_back(by_cluster ? 1 / size : 1);
      }
      for (const int cluster : grouping.of_row) places[arm].push_back(next[cluster]++);
    }
  }

  /// Puts an arm's values in its people's places.
  template <class Line>
  void spread(int arm, const Eigen::ArrayXd& values, Line&& line) const {
    const Index count = values.size();
    CRTCEA_UNROLL
    for (Index row = 0; row < count; ++row) line[places[arm][row]] = values[row];
  }

  std::vector<int> starts;
  std::vector<double> weights;
  std::vector<std::vector<int>> places;
};

/// One outcome's regression, with all that does not depend on the outcome's values.
struct OutcomeDesign {
  ClusterRegression regression;
  MatrixXd df;
  std::vector<double> contrast_df;
  std::vector<std::array<int, 2>> aliased;
};

int subgroup_count(const Completed& data) { return static_cast<int>(data.subgroups().size()) + 1; }

/// For each subgroup, 1 for its members among `people` and 0 for the rest. `read` gives a variable.
template <class Read>
std::vector<Eigen::ArrayXd> members(const Completed& data, Index people, const Read& read) {
  std::vector<Eigen::ArrayXd> found{Eigen::ArrayXd::Ones(people)};
  for (const int variable : data.subgroups()) {
    found.emplace_back(read(variable));
    found.front() -= found.back();
  }
  return found;
}

/// A covariate's mean in each subgroup of the population.
std::vector<double> centres(const Completed& data, const std::vector<CompletedArm>& arms,
                            const Eigen::ArrayXd& covariate, double mean,
                            const std::vector<double>& population_weights) {
  std::vector<double> found;
  const auto read = [&](int variable) { return data.population(arms, variable); };
  for (Eigen::ArrayXd& weights : members(data, covariate.size(), read)) {
    if (!population_weights.empty()) {
      check_column(population_weights, covariate.size(), "The population's weight");
      weights *= as_array(population_weights);
    }
    found.push_back(mean + (weights * (covariate - mean)).sum() / weights.sum());
  }
  return found;
}

/// A column for each cell, then one for each covariate in each set of slopes.
MatrixXd regressors(const Completed& data, const std::vector<CompletedArm>& arms,
                    const std::vector<int>& covariates, const Lineup& lineup,
                    const StandardisedOptions& options) {
  const int groups = subgroup_count(data);
  const int cells = groups * data.arms();
  const int sets = options.common_slopes ? 1 : data.arms();  // In each subgroup.
  const auto count = static_cast<int>(covariates.size());
  MatrixXd x = MatrixXd::Zero(lineup.starts.back(), cells + groups * sets * count);
  std::vector<std::vector<Eigen::ArrayXd>> in_group;
  for (int arm = 0; arm < data.arms(); ++arm) {
    const auto read = [&](int variable) { return arms[arm][variable]; };
    in_group.push_back(members(data, data.grouping(arm).rows(), read));
    for (int g = 0; g < groups; ++g) {
      lineup.spread(arm, in_group[arm][g], x.col(g * data.arms() + arm));
    }
  }
  for (int c = 0; c < count; ++c) {
    const Eigen::ArrayXd population = data.population(arms, covariates[c]);
    const Standardiser scale(view(population));
    const auto centre = centres(data, arms, population, scale.mean, options.population_weights);
    for (int arm = 0; arm < data.arms(); ++arm) {
      for (int g = 0; g < groups; ++g) {
        const auto centred = (arms[arm][covariates[c]] - centre[g]) * scale.factor();
        lineup.spread(arm, in_group[arm][g] * centred,
                      x.col(cells + (g * sets + arm % sets) * count + c));
      }
    }
  }
  return x;
}

OutcomeDesign design_for(const Completed& data, const std::vector<CompletedArm>& arms,
                         const std::vector<int>& covariates, const Lineup& lineup,
                         const StandardisedOptions& options) {
  const int cells = subgroup_count(data) * data.arms();
  OutcomeDesign design{{regressors(data, arms, covariates, lineup, options), lineup.starts,
                        as_array(lineup.weights), cells, options.small_sample},
                       MatrixXd(cells, cells)};
  for (int a = 0; a < cells; ++a) {
    for (int b = 0; b <= a; ++b) {
      VectorXd contrast = VectorXd::Zero(cells);
      contrast[b] = -1;
      contrast[a] = 1;
      design.df(a, b) = design.df(b, a) = design.regression.degrees_of_freedom(contrast);
    }
  }
  for (const VectorXd& contrast : options.contrasts) {
    if (contrast.size() != cells) throw InputError("A contrast needs a weight for each cell.");
    design.contrast_df.push_back(design.regression.degrees_of_freedom(contrast));
  }
  const auto count = static_cast<int>(covariates.size());
  const std::vector<bool>& aliased = design.regression.aliased();
  for (int slope = 0; cells + slope < std::ssize(aliased); ++slope) {
    if (!aliased[cells + slope]) continue;
    design.aliased.push_back(
        {options.common_slopes ? -1 : slope / count % data.arms(), slope % count});
  }
  return design;
}

}  // namespace

std::vector<StandardisedMeans> standardised_means(const Completed& data,
                                                  const StandardisedOptions& options,
                                                  const RunControl& control, ModelFits* beside) {
  const Analysis& analysis = data.analysis();
  const Lineup lineup(data, options.by_cluster);
  using Designs = std::array<OutcomeDesign, 2>;
  const auto designs_for = [&](const std::vector<CompletedArm>& arms) {
    OutcomeDesign cost = design_for(data, arms, analysis.cost_covariates, lineup, options);
    if (analysis.effect_covariates == analysis.cost_covariates) return Designs{cost, cost};
    return Designs{std::move(cost),
                   design_for(data, arms, analysis.effect_covariates, lineup, options)};
  };
  std::optional<Designs> fixed;  // Unless a covariate is imputed, one serves every imputation.
  if (!data.population_varies()) fixed = designs_for(data.arms_in(0, Completed::kNoArm));

  const int versions = data.versions();
  std::vector<StandardisedMeans> results(versions);
  Runner runner(control);
  const auto average = [&](int k) {
    const std::vector<CompletedArm> arms = data.arms_in(k);
    if (beside != nullptr) beside->offer(k, arms, runner);
    std::optional<Designs> own;
    const Designs& designs = fixed ? *fixed : own.emplace(designs_for(arms));
    StandardisedMeans& result = results[k];
    result.means.resize(2 * designs[0].df.rows());
    MatrixXd influence(result.means.size(), std::ssize(lineup.weights));
    VectorXd y(lineup.starts.back());
    for (const int outcome : {0, 1}) {
      for (int arm = 0; arm < data.arms(); ++arm) {
        lineup.spread(arm, data.total(arms[arm], arm, outcome), y);
      }
      const ClusterRegression::Fit fit = designs[outcome].regression.fit(y);
      for (Index cell = 0; cell < fit.means.size(); ++cell) {
        result.means[2 * cell + outcome] = fit.means[cell];
        influence.row(2 * cell + outcome) = fit.influence.row(cell);
      }
      result.contrast_df[outcome] = designs[outcome].contrast_df;
      result.df[outcome] = designs[outcome].df;
      result.aliased[outcome] = designs[outcome].aliased;
    }
    result.covariance = influence.lazyProduct(influence.transpose());
  };
  const int alone = beside != nullptr ? 1 : 0;
  runner.for_each("Averaging", alone, average);
  runner.for_each("Averaging", versions - alone, [&](int k) { average(alone + k); });
  return results;
}

}  // namespace crtcea::detail
