#pragma once

#include <memory>
#include <vector>

#include "crtcea/errors.hpp"
#include "imputation/pattern_sums.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// The parameters of a level of subclusters, for the person-level responses.
struct LevelDraw {
  MatrixXd between;            ///< Its Ψ.
  MatrixXd random_intercepts;  ///< A column for each of `SampledLevel::units`.
};

/// The parameters of Y = X B + b + e, with b ~ N(0, Ψ) and e ~ N(0, Σ).
struct Draw {
  MatrixXd coefficients;       ///< B, k × p.
  MatrixXd within;             ///< Σ, of the person-level responses.
  MatrixXd between;            ///< Ψ; empty for a single-level model.
  MatrixXd random_intercepts;  ///< b, a column for each of `PatternSums::clusters`.
  std::vector<LevelDraw> subclusters;
};

/// A Markov chain over `Draw`. Neither step reads a row or allocates, once `draw` has its sizes.
class Chain {
 public:
  Chain() = default;
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  virtual void advance() = 0;
  /// Everything but the random intercepts.
  virtual void read(Draw& draw) = 0;
  virtual void read_random_intercepts(Draw& /*draw*/) const {}
};

/// A half-t prior on standard deviations.
struct HalfT {
  int df;
  double scale;
};

/// Priors for standardised data; docs/imputation.md gives the reasons.
struct Priors {
  MatrixXd coefficient_precision;  ///< Of independent Normal priors about 0; k × p.
  HalfT within{2, 1};
  HalfT between{4, 0.35};
};

/// A variance added to every residual, so that a response that others determine leaves Σ
/// invertible.
inline constexpr double kNugget = 1e-7;

/// A regression on n rows keeps at most n less this many coefficients. With fewer degrees of
/// freedom, the residual variance has no posterior mean under the prior 1/σ².
inline constexpr int kLeastResidualDf = 3;

/// Each chain starts from its own random point, spread more widely than the posterior.
std::unique_ptr<Chain> gibbs_chain(const PatternSums& data, const Priors& priors, Random random);
std::unique_ptr<Chain> chained_equations(const PatternSums& data, Random random);

template <class Matrix>
void factor_or_throw(Matrix& a, Index n) {
  if (cholesky(a, n)) return;
  throw ConvergenceError(
      "The imputation model became singular. Leave out auxiliaries that nearly repeat each other "
      "or an outcome.");
}

}  // namespace crtcea::detail
