#pragma once

#include <vector>

#include "model/newton.hpp"
#include "model/quadrature.hpp"
#include "numeric/columns.hpp"
#include "numeric/lane_table.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

/// Binary outcomes in cluster order. Without covariates a cluster is one row of counts.
struct BinomialRows {
  BinomialRows(const std::vector<bool>& outcome, const MatrixXd& covariates,
               const Grouping& grouping);

  MatrixXd x;  ///< Rows × coefficients, with the intercept first.
  VectorXd successes;
  VectorXd trials;          ///< The same in all of a cluster's rows.
  std::vector<int> starts;  ///< Each cluster's first row, and then the number of rows.
};

/// Logistic regression with a random intercept: the log odds are x'coefficients + σz, with z
/// standard Normal for each cluster. The parameters are the coefficients and then σ.
class Logistic final : public Objective {
 public:
  /// Maximises the log-likelihood less Σ penalty[j] θ[j]² / 2.
  Logistic(BinomialRows rows, VectorXd penalty, int nodes, Runner& runner);

  [[nodiscard]] Index size() const override { return rows_.x.cols() + 1; }
  void evaluate(Evaluation& at) override;
  void set_coarse(bool coarse) override { quadrature_.set_coarse(coarse); }
  void set_accuracy(Accuracy accuracy) { quadrature_.set_accuracy(accuracy); }

  /// The intercept that fits the overall rate, no slopes, and this σ.
  [[nodiscard]] VectorXd start(double sigma) const;
  [[nodiscard]] double penalty(const VectorXd& point) const {
    return penalty_.dot(point.cwiseAbs2()) / 2;
  }
  /// Parameters × clusters, at the point last evaluated.
  [[nodiscard]] const MatrixXd& cluster_scores() const { return scores_; }

 private:
  class Integrand;

  BinomialRows rows_;
  VectorXd penalty_;
  Quadrature quadrature_;
  Runner* runner_;
  // By row.
  Eigen::ArrayXd offsets_;      ///< x'coefficients
  Eigen::ArrayXd odds_;         ///< Their exponentials.
  Eigen::ArrayXd information_;  ///< E[n p (1 - p)]
  MatrixXd scores_;
  // Scratch space for `Integrand`, with a lane for each node of a pack.
  LaneTable row_terms_;   ///< `Integrand::RowTerm`, for each row of the largest cluster.
  LaneTable node_score_;  ///< s
  LaneTable score_sums_;
  LaneTable score_products_;
};

struct LogisticFit {
  VectorXd estimates;  ///< Intercept, slopes, σ. The sign of σ means nothing.
  MatrixXd covariance;
  double log_likelihood = 0;  ///< Without the penalty.
  MatrixXd cluster_scores;
  bool converged = false;
  bool is_clear = false;  ///< Whether σ `is_clear_of_zero`, which makes these a safe warm start.
};

/// For standardised covariates. A huge penalty on σ gives plain logistic regression. `warm` may be
/// the estimates from similar data, which are then tried first.
LogisticFit fit_logistic(BinomialRows rows, const VectorXd& penalty, int nodes, Runner& runner,
                         const VectorXd& warm = {});

/// The probability averaged over z, for each log odds, with its slopes in them and in σ.
struct MarginalProbability {
  MarginalProbability(const VectorXd& log_odds, double sigma);

  Eigen::ArrayXd value;        ///< E[p]
  Eigen::ArrayXd by_log_odds;  ///< E[p (1 - p)]
  Eigen::ArrayXd by_sigma;     ///< E[z p (1 - p)]
};

}  // namespace crtcea::detail
