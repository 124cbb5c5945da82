#pragma once

#include <vector>

#include "numeric/columns.hpp"
#include "numeric/cross_products.hpp"

namespace crtcea::detail {

/// Less each group's mean, in each column. With no rows in `groups`, it is `x` itself.
MatrixXd less_group_means(MatrixXd x, const Grouping& groups);
/// The columns of about unit scale that the columns before them do not determine.
std::vector<int> independent_columns(const MatrixXd& x);

/// How a unit's residuals show the variance of one contrast, under the working covariance.
struct ShownVariance {
  Eigen::ArrayXd own;      ///< By unit, the variance of its influence if nothing had been fitted.
  MatrixXd fitted;         ///< Units × coefficients: what they take from it, as a factor.
  Eigen::ArrayXd in_site;  ///< Likewise, what the level of its site takes.
  double variance = 0;     ///< Of the contrast.
};

struct Satterthwaite {
  double df = 0;
  double seen = 0;  ///< The share of the variance that the residuals can show.
};

/// For a sum of contrasts of regressions on different people. `sites` groups the units, and has no
/// rows if there are no sites.
Satterthwaite satterthwaite(const std::vector<ShownVariance>& parts, const Grouping& sites);

/// Generalised least squares with CR2 errors, for arms that share sites or clusters.
///
/// A unit is what the errors take to be independent: a person, a cluster or a site. Its people are
/// rotated into a few rows that hold all that the regression needs, so that only `reduce` grows
/// with their number. The first is the unit's mean times the root of its size, and it alone has the
/// variance of a random intercept. docs/sites-and-periods.md has the formulas.
class SharedRegression {
 public:
  /// `x` has a row for each person, and independent columns of about unit scale. The K means are
  /// those where the regressors equal each row of `targets`. Either each site has a level of its
  /// own and a unit lies within one site, or `sites` has no rows and the columns hold a constant.
  SharedRegression(const MatrixXd& x, MatrixXd targets, Grouping units, Grouping sites);

  /// An outcome, as the regression needs it.
  struct Reduced {
    VectorXd rows;
    double mean = 0;
    double within_squares = 0;   ///< About the units' means.
    Eigen::ArrayXd site_levels;  ///< About `mean`.
  };
  [[nodiscard]] Reduced reduce(const Eigen::ArrayXd& y) const;

  /// The REML estimate of a random intercept's variance, over the residual variance.
  [[nodiscard]] double variance_ratio(const Reduced& y) const;

  /// All that follows from a variance ratio, whatever the outcome. With X'Φ⁻¹X = L L':
  struct Weighting {
    VectorXd spread;    ///< The working variance of each row.
    MatrixXd root;      ///< L
    MatrixXd factor;    ///< X L⁻ᵀ
    MatrixXd targets;   ///< Times L⁻ᵀ.
    MatrixXd weights;   ///< Rows × K, on the residuals, after any correction.
    MatrixXd variance;  ///< Of the means.
    bool corrected = true;
  };
  [[nodiscard]] Weighting weighting(double ratio, bool corrected) const;

  struct Fit {
    VectorXd means;
    MatrixXd influence;  ///< Units × K. Their cross-products are the covariance of the means.
  };
  [[nodiscard]] Fit fit(const Weighting& weighting, const Reduced& y) const;

  [[nodiscard]] ShownVariance shown(const Weighting& weighting, const VectorXd& contrast) const;

 private:
  /// One that has any of these people.
  struct Unit {
    int number = 0;
    int first_person = 0;  ///< In `order_`.
    int people = 0;
    int first_row = 0;
    int rows = 1;
    int site = -1;
    double of_site = 0;  ///< Its share of its site's people.
  };

  /// Appends a unit's rows after the first, and their axes. `within` is about its mean.
  void add_rows_within(MatrixXd within, Unit& unit, std::vector<double>& rows);
  void correct(Weighting& weighting) const;
  /// A unit that is a whole site has no residual for its level, so this weight sets that against
  /// the others'. It is 0 for any other unit.
  [[nodiscard]] double level_weight(const Unit& unit, bool corrected) const;

  Grouping grouping_;
  Grouping sites_;
  std::vector<Unit> units_;
  std::vector<int> order_;    ///< The people, unit after unit.
  std::vector<double> axes_;  ///< For each row but a unit's first, its weights on their people.
  MatrixXd x_;                ///< The rows.
  MatrixXd targets_;          ///< With sites, about the mean of everybody.
  MatrixXd site_regressors_;  ///< Each site's means, about those of everybody.
};

}  // namespace crtcea::detail
