#include "imputation/model.hpp"

#include <algorithm>
#include <utility>

#include "numeric/cross_products.hpp"

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// Prior SDs of the coefficients. For standardised columns they are nearly flat, yet proper.
constexpr double kInterceptSd = 10;
constexpr double kSlopeSd = 2.5;
/// The prior SD that holds a slope at 0, so that every response keeps the same predictors.
constexpr double kPinnedSd = 1e-8;
/// With ranks, a predictor more skewed than this enters as Normal scores, so that a few extreme
/// values do not set its slope.
constexpr double kMostSkewness = 1;
/// With ranks, the prior of the cluster SDs. Its median is an ICC of 0.015, which is usual in
/// trials, and its tail lets a few clusters show a large one. Normal draws cannot have such a tail,
/// since nothing bounds what they give a wholly missing cluster.
constexpr HalfT kBetweenRanks{2, 0.15};

ArmVariable make_variable(const Variable& given) {
  return {.name = given.name,
          .role = given.role,
          .category = given.category,
          .period = given.period,
          .subgroup = given.subgroup,
          .values = as_array(given.values),
          .missing = missing_rows(as_array(given.values))};
}

}  // namespace

ImputationModel::ImputationModel(const ImputationData& data, const ImputationOptions& options,
                                 Diagnostics& report, const std::vector<std::vector<int>>& wanted)
    : grouping(group_rows(data.cluster)), ranked(options.ranks) {
  for (const Variable& given : data.variables) {
    const std::size_t t = variables.size();
    ArmVariable& variable = variables.emplace_back(make_variable(given));
    variable.wanted = t < wanted.size() ? wanted[t] : variable.missing;
  }
  if (std::ranges::all_of(variables, [](const ArmVariable& t) { return t.missing.empty(); }))
    return;
  if (options.multilevel) choose_levels(data.subclusters);
  for (int first = 0; first < std::ssize(variables); first += block_size(first)) {
    fill_from_cluster(first, block_size(first));
  }
  choose_predictors(report);
  build_rows(choose_responses(options, report));
  find_hurdles();
  choose_priors(report);
  if (ranked) {
    turns = plan_turns(*this);
  } else {
    groups = donor_groups(variables);
  }
}

void ImputationModel::release_predictors() {
  rows.x = rows.x.bottomRows(rows.x.rows() - people()).eval();
}

void ImputationModel::predict(const Eigen::Ref<const VectorXd>& coefficients,
                              Eigen::Ref<VectorXd> means) const {
  auto of_people = means.head(people()).array();
  of_people.setConstant(coefficients[0]);
  for (int j = 0; j < std::ssize(predictors_); ++j) {
    const Standardiser& scale = predictor_scales_[j];
    of_people += coefficients[j + 1] / scale.sd * (predictor(predictors_[j]) - scale.mean);
  }
  const Index extra = means.size() - people();
  means.tail(extra).noalias() = rows.x.bottomRows(extra).lazyProduct(coefficients);
}

int ImputationModel::block_size(int first) const {
  int last = first + 1;
  const int category = variables[first].category;
  while (category > 0 && last < std::ssize(variables) && variables[last].category == category)
    ++last;
  return last - first;
}

/// A level is left out if it has the same units as the level above, or one person in each. Its
/// variance could not then be told from that level's, or from the residuals'.
void ImputationModel::choose_levels(const std::vector<Clusters>& levels) {
  std::string name = "subcluster";
  for (Grouping& level : group_subclusters(grouping, levels)) {
    if (level.clusters() > smallest_units().clusters() && level.clusters() < people()) {
      subclusters.push_back({name, std::move(level)});
    }
    name.insert(0, "sub-");
  }
}

/// An auxiliary that never varies within a cluster takes its value from cluster mates, if it can.
void ImputationModel::fill_from_cluster(int first, int count) {
  if (variables[first].role != Role::auxiliary) return;
  for (int t = first; t < first + count; ++t) {
    if (variables[t].missing != variables[first].missing) {
      throw InputError("The indicators '" + variables[first].name + "' and '" + variables[t].name +
                       "' are of one category, so they must be missing in the same rows.");
    }
  }
  if (variables[first].missing.empty()) return;
  std::vector<ArrayXd> shared;
  for (int t = first; t < first + count; ++t) {
    auto values = cluster_values(variables[t].values, grouping);
    if (!values) return;
    shared.push_back(std::move(*values));
  }
  for (int t = first; t < first + count; ++t) {
    variables[t].cluster_level = true;
    variables[t].values = shared[t - first](grouping.of_row);
  }
}

/// A complete auxiliary is a predictor. With ranks, so is a complete visit beside others that are
/// incomplete, since the sampler's time grows with the cube of the responses.
bool ImputationModel::is_predictor(const ArmVariable& variable) const {
  if (variable.values.isNaN().any()) return false;
  if (variable.role == Role::auxiliary) return true;
  return ranked && std::ranges::any_of(variables, [&](const ArmVariable& other) {
           return other.role == variable.role && !other.missing.empty() &&
                  Standardiser(view(other.values)).sd > 0;
         });
}

void ImputationModel::choose_predictors(Diagnostics& report) {
  std::vector<int> candidates;
  for (int t = 0; t < std::ssize(variables); ++t) {
    if (is_predictor(variables[t])) {
      candidates.push_back(t);
      const ArrayXd& values = variables[t].values;
      if (ranked && std::abs(skewness(values)) > kMostSkewness) {
        variables[t].ranks = Ranks(values);
        variables[t].scores = variables[t].ranks.scores_of(values);
      }
    }
  }
  MatrixXd x = MatrixXd::Ones(people(), std::ssize(candidates) + 1);
  for (Index j = 1; j < x.cols(); ++j) {
    const ArrayXd& values = predictor(candidates[j - 1]);
    const Standardiser scale(view(values));
    x.col(j) = (values - scale.mean) * scale.factor();
  }
  std::vector<bool> aliased(x.cols());
  mark_aliased(x.transpose().lazyProduct(x), people(), aliased);

  predictor_names = {"intercept"};
  for (Index j = 1; j < x.cols(); ++j) {
    const int t = candidates[j - 1];
    if (aliased[j] && variables[t].role == Role::auxiliary) report.set_aside.push_back(t);
    if (aliased[j]) continue;
    predictors_.push_back(t);
    x.col(std::ssize(predictor_names)) = x.col(j);
    predictor_names.push_back(variables[t].name);
    predictor_scales_.emplace_back(view(predictor(t)));
  }
  x.conservativeResize(people(), std::ssize(predictor_names));
  rows.x = std::move(x);
}

/// The columns of Y. Those of people come before those of clusters.
std::vector<ArrayXd> ImputationModel::choose_responses(const ImputationOptions& options,
                                                       Diagnostics& report) {
  std::vector<ArrayXd> columns;
  for (const bool own_rows : {false, true}) {
    for (int t = 0; t < std::ssize(variables); ++t) {
      ArmVariable& variable = variables[t];
      const bool auxiliary = variable.role == Role::auxiliary;
      if (own_rows != (variable.cluster_level && options.multilevel)) continue;
      if (is_predictor(variable)) continue;
      add_responses(variable, options, columns);
      if (auxiliary && variable.response < 0) report.set_aside.push_back(t);
    }
    if (!own_rows) rows.person_responses = static_cast<int>(columns.size());
  }
  if (columns.size() > kMaxResponses) {
    throw InputError(
        "The imputation model has " + std::to_string(columns.size()) +
        " responses, and the limit is " + std::to_string(kMaxResponses) +
        ". Use fewer incomplete auxiliaries, or " +
        (ranked ? "fewer visits." : "the default draws, which total each visit's items."));
  }
  if (rows.person_responses == 0) {
    throw InputError("No cost or effect varies between people. Check that the columns are right.");
  }
  return columns;
}

void ImputationModel::add_responses(ArmVariable& variable, const ImputationOptions& options,
                                    std::vector<ArrayXd>& columns) {
  const auto add = [&](const std::string& name, const ArrayXd& values) {
    const Standardiser scale(view(values));
    if (scale.sd == 0) return -1;
    responses.push_back({name, scale});
    columns.emplace_back((values - scale.mean) / scale.sd);
    return static_cast<int>(columns.size()) - 1;
  };
  const bool is_indicator =
      variable.category > 0 &&
      std::ranges::count(variables, variable.category, &ArmVariable::category) > 1;
  variable.matched = options.matching || variable.role == Role::auxiliary;
  ArrayXd values = variable.values;
  // A category's indicators serve as probabilities, and a cluster-level draw as a value.
  if (ranked && !variable.cluster_level && !is_indicator) {
    variable.ranks = Ranks(values);
    variable.scores = variable.ranks.scores_of(values);
    variable.constant = variable.ranks.value(0);
    variable.response = add(variable.name, variable.scores);
    variable.takes_turns = variable.response >= 0;
    if (variable.missing.empty()) return;
    variable.ranks.untie();
    variable.places = variable.ranks.places_of_values(values);
    return;
  }
  if (variable.role == Role::cost && !(values < 0).any() && (values > 0).any()) {
    if ((values == 0).any()) {
      // Costs that are zero in the same people share an indicator.
      const auto twin = std::ranges::find_if(variables, [&](const ArmVariable& other) {
        return other.indicator >= 0 && other.missing == variable.missing &&
               ((other.values > 0) == (values > 0)).all();
      });
      const ArrayXd positive = values.isNaN().select(values, (values > 0).cast<double>());
      variable.indicator =
          twin != variables.end() ? twin->indicator : add(variable.name + " > 0", positive);
      values = (values == 0).select(kMissing, values);
    }
    prepare_cost(variable, options, values);
  } else if (variable.role == Role::cost && options.cost_scale == CostScale::log &&
             (values < 0).any()) {
    throw InputError("'" + variable.name +
                     "' has negative costs, which have no logarithm. Impute " +
                     "them on the identity scale.");
  }
  variable.constant =
      variable.amounts.empty() ? Standardiser(view(values)).mean : variable.amounts.front();
  variable.response = add(variable.name, values);
}

/// An amount's slope is unknown on any response that has one value wherever the amount is observed:
/// on its own indicator, and on any other indicator or auxiliary that follows from that.
void ImputationModel::find_hurdles() {
  for (const ArmVariable& variable : variables) {
    if (variable.indicator < 0 || variable.response < 0) continue;
    for (int a = 0; a < rows.person_responses; ++a) {
      const ArrayXd values = pick(rows.y.col(a), variable.observed);
      if ((values == values[0]).all()) rows.hurdles.push_back({variable.response, a, values[0]});
    }
  }
}

/// Chooses the scale for a cost that cannot be negative, and puts its `amounts` on that scale.
void ImputationModel::prepare_cost(ArmVariable& variable, const ImputationOptions& options,
                                   ArrayXd& amounts) const {
  const std::vector<int>& known = variable.observed = observed_rows(amounts);
  ArrayXd observed = amounts(known);
  variable.amounts.assign(observed.begin(), observed.end());
  std::ranges::sort(variable.amounts);
  if (variable.amounts.front() == variable.amounts.back()) return;

  variable.transform = {options.cost_scale == CostScale::log ? 0.0 : 1.0, observed.mean()};
  if (options.cost_scale == CostScale::box_cox) {
    variable.transform.power = fit_power(observed, rows.x, known, grouping, options.multilevel);
    variable.corrected = true;
  }
  variable.transform.forward(observed);
  amounts(known) = observed;
}

void ImputationModel::build_rows(const std::vector<ArrayXd>& columns) {
  const auto p = static_cast<int>(columns.size());
  const int extra = p > rows.person_responses ? grouping.clusters() : 0;
  rows.clusters = grouping.clusters();
  rows.cluster = grouping.of_row;
  for (const Subclusters& level : subclusters) {
    rows.subclusters.push_back({level.grouping.of_row, level.grouping.clusters()});
  }
  rows.y.setConstant(people() + extra, p, kMissing);
  for (int a = 0; a < rows.person_responses; ++a) rows.y.col(a).head(people()) = columns[a];
  if (extra == 0) return;

  for (int i = 0; i < extra; ++i) rows.cluster.push_back(i);
  for (ModelLevel& level : rows.subclusters) {
    // A cluster's own row goes with its last person.
    level.of_row.resize(people() + extra);
    for (int row = 0; row < people(); ++row) {
      level.of_row[people() + grouping.of_row[row]] = level.of_row[row];
    }
  }
  for (int a = rows.person_responses; a < p; ++a) {
    for (int row = 0; row < people(); ++row) {
      rows.y(people() + grouping.of_row[row], a) = columns[a][row];
    }
  }
  // A cluster's own row has the cluster-level predictors, and 0 for those that vary within it.
  rows.x.conservativeResize(people() + extra, Eigen::NoChange);
  for (Index j = 0; j < rows.x.cols(); ++j) {
    rows.x.col(j).tail(extra) =
        cluster_values(rows.x.col(j).head(people()), grouping).value_or(ArrayXd::Zero(extra));
  }
}

/// A coefficient that the response's observed rows cannot show is held at 0. Left to its prior, it
/// would scatter the imputations.
void ImputationModel::choose_priors(Diagnostics& report) {
  if (ranked) priors.between = kBetweenRanks;
  const Index k = rows.x.cols();
  priors.coefficient_precision.setConstant(k, rows.y.cols(), 1 / (kSlopeSd * kSlopeSd));
  priors.coefficient_precision.row(0).setConstant(1 / (kInterceptSd * kInterceptSd));
  for (int t = 0; t < std::ssize(variables); ++t) {
    for (const int a : {variables[t].indicator, variables[t].response}) {
      if (a < 0) continue;
      const Eigen::ArrayXd is_known = (!rows.y.col(a).array().isNaN()).cast<double>();
      std::vector<bool> aliased(k);
      mark_aliased(cross_products(rows.x, is_known), is_known.sum(), aliased);
      auto spare = static_cast<Index>(is_known.sum()) - 1 -
                   kLeastResidualDf;  // Slopes, beside the intercept.
      for (Index j = 1; j < k; ++j) {
        if (!aliased[j] && spare-- > 0) continue;
        priors.coefficient_precision(j, a) = 1 / (kPinnedSd * kPinnedSd);
        if (a == variables[t].response && a < rows.person_responses &&
            !variables[t].missing.empty()) {
          report.uninformed.push_back({predictors_[j - 1], t});
        }
      }
    }
  }
}

}  // namespace crtcea::detail
