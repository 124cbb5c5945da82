#include "inference/shared_means.hpp"

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <utility>

#include "inference/rules.hpp"
#include "inference/shared_regression.hpp"

namespace crtcea::detail {
namespace {

/// A mean or an increment is refused if the residuals can show less of its variance than this.
constexpr double kLeastSeen = 0.5;

using Weighting = SharedRegression::Weighting;

/// Callers word this refusal, so it leaves `shared_means` as a value.
struct Incomparable : std::exception {
  explicit Incomparable(int place) : cell(place) {}
  int cell;
};

/// Of one outcome's means, under one way of weighting.
struct Freedom {
  MatrixXd df;  ///< Infinite between subgroups.
  VectorXd contrast_df;
  bool too_few = false;
};

/// One outcome's regressions, with all that does not depend on the outcome's values.
struct SharedDesign {
  std::vector<std::vector<int>> members;  ///< By subgroup, as are the next two.
  std::vector<SharedRegression> regressions;
  std::vector<Weighting> plain;  ///< With no random intercept. Empty if nothing needs them.
  Freedom plain_freedom;
  std::vector<int> aliased;
};
using SharedDesigns = std::array<std::shared_ptr<const SharedDesign>, 2>;

/// One completed data set. Any comparison between clusters follows the answer, as further cells.
struct SharedVersion {
  VectorXd means;
  MatrixXd covariance;
  std::array<Freedom, 2> answer;
  std::array<Freedom, 2> between;
  std::array<std::vector<int>, 2> aliased;
};

void to_unit_scale(MatrixXd& x, MatrixXd& targets) {
  for (Index c = 0; c < x.cols(); ++c) {
    const double size = std::sqrt(x.col(c).squaredNorm() / static_cast<double>(x.rows()));
    if (size == 0) continue;
    x.col(c) /= size;
    targets.col(c) /= size;
  }
}

class SharedModel {
 public:
  SharedModel(const Completed& data, const SharedLayout& layout, const SharedOptions& options)
      : data_(&data),
        layout_(&layout),
        options_(&options),
        cells_(std::ranges::max(layout.cell) + 1),
        units_(grouping_of(options.random_sites ? layout.site : layout.cluster)),
        sites_(grouping_of(layout.site)) {
    Labels site_of_unit(layout.site.empty() ? 0 : units_.clusters());
    for (int row = 0; row < sites_.rows(); ++row)
      site_of_unit[units_.of_row[row]] = layout.site[row];
    sites_of_units_ = grouping_of(site_of_unit);
  }

  [[nodiscard]] Index means() const { return cells_ * (std::ssize(data_->subgroups()) + 1); }
  [[nodiscard]] bool has_between() const {
    return options_->between_against && !layout_->period.empty() && data_->subgroups().empty();
  }

  [[nodiscard]] SharedDesigns designs(const std::vector<CompletedArm>& arms) const {
    const Analysis& analysis = data_->analysis();
    const auto cost = design(arms, analysis.cost_covariates);
    if (analysis.effect_covariates == analysis.cost_covariates) return {cost, cost};
    return {cost, design(arms, analysis.effect_covariates)};
  }

  [[nodiscard]] SharedVersion fit(const SharedDesigns& designs,
                                  const std::vector<CompletedArm>& arms, int k) const {
    SharedVersion version{VectorXd(2 * means() * (has_between() ? 2 : 1))};
    MatrixXd influence(units_.clusters(), version.means.size());
    const Completed* whole = layout_->period.empty() ? nullptr : options_->whole;
    const auto whole_arms = whole == nullptr ? std::vector<CompletedArm>() : whole->arms_in(k);
    for (const int outcome : {0, 1}) {
      const SharedDesign& design = *designs[outcome];
      const Eigen::ArrayXd totals = all_totals(*data_, arms, outcome);
      const Eigen::ArrayXd wholes =
          whole == nullptr ? Eigen::ArrayXd() : all_totals(*whole, whole_arms, outcome);
      Index place = outcome;
      const auto keep = [&](const SharedRegression::Fit& found) {
        for (Index cell = 0; cell < cells_; ++cell, place += 2) {
          version.means[place] = found.means[cell];
          influence.col(place) = found.influence.col(cell);
        }
      };
      std::vector<Weighting> mixed;
      for (std::size_t g = 0; g < design.members.size(); ++g) {
        const SharedRegression& regression = design.regressions[g];
        const SharedRegression::Reduced y = regression.reduce(pick(totals, design.members[g]));
        if (!layout_->period.empty()) {
          const double ratio = regression.variance_ratio(
              whole == nullptr ? y : regression.reduce(pick(wholes, design.members[g])));
          mixed.push_back(regression.weighting(ratio, options_->small_sample));
          keep(regression.fit(mixed.back(), y));
        }
        if (!design.plain.empty()) keep(regression.fit(design.plain[g], y));
      }
      version.answer[outcome] = mixed.empty() ? design.plain_freedom : freedom(design, mixed);
      if (has_between()) version.between[outcome] = design.plain_freedom;
      version.aliased[outcome] = design.aliased;
    }
    version.covariance = cross_products(influence);
    return version;
  }

 private:
  [[nodiscard]] std::shared_ptr<const SharedDesign> design(
      const std::vector<CompletedArm>& arms, const std::vector<int>& covariates) const {
    std::vector<Eigen::ArrayXd> values;
    values.reserve(covariates.size());
    for (const int variable : covariates) values.push_back(data_->population(arms, variable));
    // Each person's subgroup. People who are only standardised to come after the others.
    Labels group(values.empty() ? units_.rows() : values.front().size());
    for (int g = 0; g < std::ssize(data_->subgroups()); ++g) {
      const Eigen::ArrayXd marks = data_->population(arms, data_->subgroups()[g]);
      for (int row = 0; row < std::ssize(group); ++row) group[row] += marks[row] == 1 ? g + 1 : 0;
    }
    auto found = std::make_shared<SharedDesign>();
    for (int g = 0; g <= std::ssize(data_->subgroups()); ++g) {
      std::vector<int> population;
      for (int row = 0; row < std::ssize(group); ++row) {
        if (group[row] == g) population.push_back(row);
      }
      add_regression(*found, population, values);
    }
    if (layout_->period.empty() || has_between()) {
      for (const SharedRegression& regression : found->regressions)
        found->plain.push_back(regression.weighting(0, options_->small_sample));
      found->plain_freedom = freedom(*found, found->plain);
    }
    return found;
  }

  /// The regressors are any periods, then the cells but the first, then the covariates.
  void add_regression(SharedDesign& design, const std::vector<int>& population,
                      const std::vector<Eigen::ArrayXd>& covariates) const {
    const std::vector<int>& members = design.members.emplace_back(
        population.begin(), std::ranges::lower_bound(population, units_.rows()));
    if (members.empty()) throw Incomparable(1);
    const auto people = std::ssize(members);
    Labels period;
    for (Index i = 0; i < people && !layout_->period.empty(); ++i)
      period.push_back(layout_->period[members[i]]);
    const Grouping periods = grouping_of(numbered_within({}, period));
    const Index times = periods.clusters();
    const Index first_slope = times + cells_ - 1;
    const auto count = std::ssize(covariates);
    MatrixXd x =
        MatrixXd::Zero(people, first_slope + count * (options_->common_slopes ? 1 : cells_));
    MatrixXd targets = MatrixXd::Zero(cells_, x.cols());
    for (Index i = 0; i < people; ++i) {
      if (times > 0) x(i, periods.of_row[i]) = 1;
      if (const int cell = layout_->cell[members[i]]; cell > 0) x(i, times + cell - 1) = 1;
    }
    for (Index t = 0; t < times; ++t) targets.col(t).setConstant(periods.sizes[t] / periods.rows());
    for (Index cell = 1; cell < cells_; ++cell) targets(cell, times + cell - 1) = 1;
    for (Index c = 0; c < count; ++c) {
      // About one person's value first, so that a constant covariate is exactly 0.
      Eigen::ArrayXd centred = pick(covariates[c], population) - covariates[c][population.front()];
      centred -= centred.mean();
      for (Index i = 0; i < people; ++i) {
        const int set = options_->common_slopes ? 0 : layout_->cell[members[i]];
        x(i, first_slope + set * count + c) = centred[i];
      }
    }
    to_unit_scale(x, targets);
    Grouping sites = sites_.rows() > 0 ? sites_.restricted_to(members) : Grouping();
    const std::vector<int> kept = independent_columns(less_group_means(x, sites));
    for (Index c = times; c < x.cols(); ++c) {
      if (std::ranges::binary_search(kept, c)) continue;
      if (c < first_slope) throw Incomparable(static_cast<int>(c - times + 1));
      design.aliased.push_back(static_cast<int>((c - first_slope) % count));
    }
    design.regressions.emplace_back(columns_at(x, kept), columns_at(targets, kept),
                                    units_.restricted_to(members), std::move(sites));
  }

  [[nodiscard]] Freedom freedom(const SharedDesign& design,
                                const std::vector<Weighting>& weightings) const {
    const auto of = [&](const VectorXd& contrast) {
      std::vector<ShownVariance> parts;
      for (Index g = 0; g < std::ssize(weightings); ++g) {
        const VectorXd own = contrast.segment(g * cells_, cells_);
        if (own.squaredNorm() > 0) parts.push_back(design.regressions[g].shown(weightings[g], own));
      }
      return satterthwaite(parts, sites_of_units_);
    };
    Freedom found{MatrixXd::Constant(means(), means(), kLargeSample),
                  VectorXd::Constant(std::ssize(options_->contrasts), kLargeSample)};
    for (Index a = 0; a < means(); ++a) {
      for (Index b = a - a % cells_; b <= a; ++b) {
        VectorXd contrast = VectorXd::Zero(means());
        contrast[b] = -1;
        contrast[a] = 1;
        const auto [df, seen] = of(contrast);
        found.too_few |= seen < kLeastSeen;
        if (options_->small_sample) found.df(a, b) = found.df(b, a) = df;
      }
    }
    for (Index c = 0; c < found.contrast_df.size() && options_->small_sample; ++c)
      found.contrast_df[c] = of(options_->contrasts[c]).df;
    return found;
  }

  const Completed* data_;
  const SharedLayout* layout_;
  const SharedOptions* options_;
  Index cells_;
  Grouping units_;
  Grouping sites_;
  Grouping sites_of_units_;
};

/// The `count` cells from `first` on, whose degrees of freedom are in `part`.
ArmEstimates gathered(const std::vector<SharedVersion>& versions, Index first, Index count,
                      std::array<Freedom, 2> SharedVersion::* part) {
  const auto m = static_cast<double>(versions.size());
  ArmEstimates estimates{MatrixXd(versions.size(), 2 * count), MatrixXd::Zero(2 * count, 2 * count),
                         std::vector<bool>(count, m > 1), false};
  estimates.robust_df.fill(MatrixXd::Zero(count, count));
  for (Index k = 0; k < std::ssize(versions); ++k) {
    const SharedVersion& own = versions[k];
    estimates.means.row(k) = own.means.segment(2 * first, 2 * count);
    estimates.covariance += own.covariance.block(2 * first, 2 * first, 2 * count, 2 * count) / m;
    for (const int j : {0, 1}) estimates.robust_df[j] += (own.*part)[j].df / m;
  }
  for (MatrixXd& df : estimates.robust_df) {
    std::replace(df.data(), df.data() + df.size(), kLargeSample, df.minCoeff());
  }
  drop_rounding_error(estimates);
  return estimates;
}

std::vector<BetweenClusters> compare_between(const std::vector<SharedVersion>& versions,
                                             const ArmEstimates& answer, int control,
                                             double confidence) {
  const Index size = answer.means.cols();
  const auto cells = static_cast<int>(size / 2);
  const ArmEstimates between = gathered(versions, cells, cells, &SharedVersion::between);
  ArmEstimates gaps = answer;
  gaps.means -= between.means;
  gaps.covariance += between.covariance;
  // The two fits may be the same, and rounding must not make their gap's variance negative.
  gaps.covariance.diagonal() *= 1 + 1e-9;
  for (const SharedVersion& own : versions) {
    const MatrixXd joint = own.covariance.topRightCorner(size, size);
    gaps.covariance -= (joint + joint.transpose()) / static_cast<double>(versions.size());
  }
  for (const int j : {0, 1}) {
    gaps.robust_df[j].setConstant(
        std::min(answer.robust_df[j].minCoeff(), between.robust_df[j].minCoeff()));
  }
  std::vector<BetweenClusters> found;
  for (int cell = 0; cell < cells; ++cell) {
    if (cell == control) continue;
    const CostAndEffect other = pool_both(between, cell, control, confidence);
    const CostAndEffect gap = pool_both(gaps, cell, control, confidence);
    found.push_back({cell,
                     other,
                     {is_apart(gap.cost, other.cost.se, cells - 1),
                      is_apart(gap.effect, other.effect.se, cells - 1)}});
  }
  return found;
}

std::vector<SharedVersion> fit_versions(const SharedModel& model, const Completed& data,
                                        const RunControl& control) {
  SharedDesigns fixed;  // Unless a covariate or a subgroup is imputed, they serve every imputation.
  if (!data.population_varies()) fixed = model.designs(data.arms_in(0, Completed::kNoArm));
  std::vector<SharedVersion> versions(data.versions());
  Runner(control).for_each("Averaging", data.versions(), [&](int k) {
    const std::vector<CompletedArm> arms = data.arms_in(k);
    versions[k] = model.fit(fixed[0] ? fixed : model.designs(arms), arms, k);
  });
  return versions;
}

}  // namespace

SharedMeans shared_means(const Completed& data, const SharedLayout& layout,
                         const SharedOptions& options, const RunControl& control) {
  layout.check(data);
  if (options.random_sites && layout.site.empty()) throw InputError("Random sites need sites.");
  const SharedModel model(data, layout, options);
  for (const VectorXd& contrast : options.contrasts) {
    if (contrast.size() != model.means() || !(contrast.squaredNorm() > 0))
      throw InputError("A contrast needs a weight for each cell, and not all 0.");
  }
  std::vector<SharedVersion> versions;
  try {
    versions = fit_versions(model, data, control);
  } catch (const Incomparable& refusal) {
    return {.incomparable = refusal.cell};
  }

  SharedMeans found{.estimates = gathered(versions, 0, model.means(), &SharedVersion::answer),
                    .contrast_df = MatrixXd::Zero(2, std::ssize(options.contrasts))};
  bool has_between = model.has_between();
  for (const SharedVersion& own : versions) {
    found.covariances.emplace_back(
        own.covariance.topLeftCorner(2 * model.means(), 2 * model.means()));
    for (const int j : {0, 1}) {
      found.contrast_df.row(j) += own.answer[j].contrast_df / static_cast<double>(versions.size());
      found.too_few |= own.answer[j].too_few;
      has_between &= !own.between[j].too_few;
      for (const int place : own.aliased[j]) found.aliased.push_back({j, place});
    }
  }
  if (has_between && !found.too_few && options.between_against) {
    found.between =
        compare_between(versions, found.estimates, *options.between_against, options.confidence);
  }
  return found;
}

}  // namespace crtcea::detail
