#pragma once

#include <Eigen/Eigenvalues>
#include <optional>

#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// A log-likelihood at `point`, with its gradient and Hessian.
struct Evaluation {
  VectorXd point;
  double value = 0;
  VectorXd gradient;
  MatrixXd hessian;

  explicit Evaluation(Index size)
      : point(VectorXd::Zero(size)), gradient(size), hessian(size, size) {}

  /// Makes ready to sum terms.
  void clear() {
    value = 0;
    gradient.setZero();
    hessian.setZero();
  }
};

/// Whether an SD between clusters is three standard errors from 0. With less, the likelihood can
/// have one maximum at 0 and another close by, and imputations differ in which is the higher.
inline bool is_clear_of_zero(const Evaluation& at, Index sd) {
  constexpr double kClearOfZero = 3;
  return std::abs(at.point[sd]) * std::sqrt(std::abs(at.hessian(sd, sd))) > kClearOfZero;
}

class Objective {
 public:
  Objective() = default;
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  [[nodiscard]] virtual Index size() const = 0;
  /// Fills in `at` for its point, allocating nothing. An impossible point gets a value that is not
  /// finite.
  virtual void evaluate(Evaluation& at) = 0;
  /// While this is on, `evaluate` may give a cheap approximation with no bound on its error.
  virtual void set_coarse(bool /*coarse*/) {}
};

/// Newton-Raphson in a trust region, for parameters of standardised data.
///
/// Distances are in units of each parameter's curvature. Where the Newton step is too long, or the
/// Hessian is not negative definite, the step maximises the quadratic model on the region's edge.
/// That also leads away from a saddle, which a zero variance can be.
class Newton {
 public:
  /// Squared distances to the maximum, in standard errors, from which a last step is taken. They
  /// are enough to see where a start leads, to compare two maxima, to report one that is plainly
  /// quadratic, and to report any. A step leaves about the square of the distance that it covers.
  static constexpr double kNear = 0.25;
  static constexpr double kRough = 1e-3;
  static constexpr double kClose = 1e-10;
  static constexpr double kExact = 1e-12;
  /// A handful is usual. Clusters of one barely tell alpha from rho, which makes a long, curved
  /// ridge.
  static constexpr int kMostSteps = 3000;

  explicit Newton(Objective& objective);

  /// Evaluates at `start`; `maximise` goes on from there.
  Evaluation evaluate(const VectorXd& start);

  /// Moves `at` to a local maximum. False if it finds none. The last step, which is within the
  /// tolerance, changes the point and the value but not the derivatives.
  [[nodiscard]] bool maximise(Evaluation& at, double tolerance, int most_steps = kMostSteps);

  [[nodiscard]] int evaluations() const { return evaluations_; }

 private:
  void rescale(const Evaluation& at);
  void decompose(const VectorXd& gradient);
  /// Each sets `step_` and returns the gain that the quadratic model predicts.
  std::optional<double> newton_step(const VectorXd& gradient);
  double edge_step(const VectorXd& gradient, double radius);
  /// The share of the predicted gain that `trial_` achieved.
  double step_quality(const Evaluation& from, double gain, bool full);
  /// The squared distance to the maximum, counting nothing for flat directions; needs `edge_step`.
  [[nodiscard]] double distance_across_ridges() const;

  Objective* objective_;
  int evaluations_ = 0;
  Evaluation trial_;
  VectorXd scale_;
  MatrixXd information_;  ///< Minus the Hessian, scaled.
  MatrixXd factor_;
  bool definite_ = false;
  bool decomposed_ = false;
  Eigen::Tridiagonalization<MatrixXd> tridiagonal_;
  Eigen::SelfAdjointEigenSolver<MatrixXd> eigen_;
  MatrixXd rotation_;
  MatrixXd directions_;  ///< The eigenvectors of `information_`.
  VectorXd off_diagonal_;
  VectorXd scores_;  ///< The scaled gradient along the eigenvectors.
  VectorXd work_;
  VectorXd step_;  ///< Scaled.
};

/// The covariance of the estimates: the inverse of the information, with flat directions left out.
class InverseInformation {
 public:
  explicit InverseInformation(const Evaluation& maximum);

  [[nodiscard]] const MatrixXd& covariance() const { return covariance_; }
  /// Whether a function with this gradient stays put along the flat directions.
  [[nodiscard]] bool identifies(const VectorXd& gradient) const;

 private:
  MatrixXd covariance_;
  MatrixXd flat_;  ///< What the flat directions would add, were they only just not flat.
};

}  // namespace crtcea::detail
