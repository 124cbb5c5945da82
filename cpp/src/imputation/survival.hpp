#pragma once

#include <vector>

#include "imputation/features.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// Imputes whether and when the censored died.
///
/// Those who were last seen after the same visit share a model of the hazard from that visit on. It
/// is constant from one visit to the next, and log-linear in the covariates and in the last utility
/// and cost. The latest visit goes first, so each model is fitted with all later censoring already
/// resolved, and is not biased if that depended on later visits.
class Survival {
 public:
  /// `arm` must outlive it.
  explicit Survival(const MeasuredArm& arm);

  /// `FollowUp::death`, with the deaths of the censored. `weights` are the Bayesian bootstrap's.
  [[nodiscard]] Eigen::ArrayXd draw(const Eigen::ArrayXd& weights, Random& random) const;

 private:
  struct Landmark {
    int visit;                ///< Its place in `FollowUp::times`.
    std::vector<int> people;  ///< Those who were last seen between it and the next.
    MatrixXd x;
  };

  /// Resolves a landmark's people in `death`. `until` is the time to which each person is followed.
  void draw_from(const Landmark& landmark, const Eigen::ArrayXd& weights,
                 const Eigen::ArrayXd& until, Eigen::ArrayXd& death, Random& random) const;

  const MeasuredArm* arm_;
  std::vector<Landmark> landmarks_;  ///< The latest first.
};

}  // namespace crtcea::detail
