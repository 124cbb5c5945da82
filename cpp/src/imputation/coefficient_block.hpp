#pragma once

#include <vector>

#include "imputation/chain.hpp"
#include "imputation/pattern_state.hpp"

namespace crtcea::detail {

/// The coefficients of some of the predictors, response by response. Their full conditional is
/// N(A⁻¹ g, A⁻¹). With X for these predictors, and Ŷ for all else that is given,
///
///     A = Λ + sum over patterns(W ⊗ X'X) + any terms from integrating b out
///     g = sum over patterns(vec(X'(Y - Ŷ) W)) + any terms from integrating b out
class CoefficientBlock {
 public:
  CoefficientBlock(const PatternSums& data, const Priors& priors, std::vector<int> own,
                   std::vector<int> others);

  [[nodiscard]] const std::vector<int>& predictors() const { return own_; }

  /// Draws these predictors' rows of B. It uses up `precision` and `linear`, and leaves them 0.
  void draw(const PatternWeights& weights, Eigen::Ref<MatrixXd> coefficients, Random& random);

  // What b contributes, for the caller to set. If b is integrated out, it is terms of A and g.
  MatrixXd precision;  ///< The lower triangle.
  VectorXd linear;
  MatrixXd intercept_sums;  ///< If b is given, it is b'X, laid out as `yx_` is.

 private:
  [[nodiscard]] int count() const { return static_cast<int>(own_.size()); }
  [[nodiscard]] int place(int j, int a) const { return a * count() + j; }
  /// For the responses a and c, of which a is not the earlier.
  void add_to_precision(int a, int c, const PatternWeights& weights);
  void add_to_linear(int j, const PatternWeights& weights,
                     const Eigen::Ref<MatrixXd>& coefficients);

  const PatternSums* data_;
  std::vector<int> own_;
  std::vector<int> others_;
  VectorXd prior_precision_;  ///< Λ's diagonal.
  MatrixXd xx_;               ///< X'X, with a column for each pattern.
  MatrixXd yx_;               ///< Y'X, with one pattern's below another's.
  // Scratch space.
  VectorXd unexplained_;  ///< A column of (Y - Ŷ)'X.
  VectorXd sum_;          ///< A block of A.
  VectorXd weighted_;     ///< One predictor's entries of g.
};

}  // namespace crtcea::detail
