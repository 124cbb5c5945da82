// When an analysis warns or refuses. Python and the one call from C++ both ask here, and
// docs/methods.md and docs/imputation.md give the reasons for each limit.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "crtcea/imputation.hpp"
#include "crtcea/model.hpp"
#include "crtcea/net_benefit.hpp"

namespace crtcea::detail {

/// The fewest people whom an amount may sum up.
inline constexpr int kFewestPeople = 5;

/// Whether the cost's scale would impute the observed costs with the wrong mean.
bool misses_observed_mean(const CostReport& cost);
/// Whether too many of its draws had to be brought into range.
bool is_often_bounded(const CostReport& cost);

/// Warnings that Python and C++ word alike. Each takes the quoted names of the variables.
std::string describe_beyond(const BeyondDonors& found, const std::string& what);
std::string describe_prorated(const std::string& what);
std::string describe_tamed(const std::string& what);

/// Whether the variance of a mean is no more than rounding error.
bool is_rounding_error(double variance, double mean);

/// The share of `own` outside the range of `other`, or 0 if chance explains it. NaN is passed over.
double share_outside(std::span<const double> own, std::span<const double> other);

/// The share of clusters to which the identity link gives a negative mean cost, or 0 if it is too
/// small to bias the arm's mean. `fits` are one arm's, here and below.
double negative_mean_share(const std::vector<ArmFit>& fits);

double mean_cost(const std::vector<ArmFit>& fits);

struct MeanVerdict {
  double own_mean = 0;  ///< The data's, over people.
  bool is_far = false;
  bool is_absurd = false;
};

/// Sets a model's `mean` cost against the plain averages of the data. If covariates act through the
/// log link, say so with `can_run_away`. The arms may truly differ at baseline, so `adjusted_mean`,
/// from a straight line in the covariates, counts as one more average unless it is NaN.
MeanVerdict judge_mean(const std::vector<ArmFit>& fits, double mean, bool can_run_away,
                       double adjusted_mean);

/// The place of the cost covariate whose slope, over its range, moves the predictions most.
int most_extrapolated(const std::vector<ArmFit>& fits, const std::vector<double>& ranges);

/// Whether the model's intervals after imputation tend to be too wide.
bool has_few_clusters(int clusters);

/// One increment, as the paper's model and the mean over participants estimate it.
struct TwoEstimates {
  std::string name;  ///< Such as "cost".
  double model = 0;
  double participant = 0;
  double se = 0;  ///< Of `participant`.
};

/// Sentences on the increments that differ and why they may, or nothing if all agree.
std::string describe_gap(const std::vector<TwoEstimates>& increments, bool adjusted);

/// Why a design in which all clusters change arm at once is refused.
const char* describe_not_from_time();

/// For one of the tests of cost and of effect, in each of so many `treatments`, behind a warning.
bool is_beyond_chance(double p_value, int treatments);
/// Whether the `gap` between a design with periods' answer and its comparison between clusters,
/// which has this `se`, is both sure and large.
bool is_apart(const PooledEstimate& gap, double se, int treatments);

}  // namespace crtcea::detail
