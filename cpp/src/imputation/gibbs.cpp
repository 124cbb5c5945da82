#include "imputation/gibbs.hpp"

namespace crtcea::detail {
namespace {

/// A cluster-level response has no residual. This precision stands in for infinity: it is a
/// residual SD of 1% of the response's own, and still leaves the coefficients' precision well
/// conditioned.
constexpr double kClusterLevelPrecision = 1e4;

/// A chain starts from diagonal precisions whose logs are uniform on a range.
struct StartingRange {
  double lowest;
  double width;

  double draw(Random& random) const { return std::exp(width * random.uniform() + lowest); }
};

/// SDs from 0.37 to 1.65 within clusters, and from 0.05 to 1.65 between them. R-hat needs starts
/// that are more dispersed than the posterior, and a standardised response has an SD of 1 in all.
constexpr StartingRange kWithinStart{-1, 3};
constexpr StartingRange kBetweenStart{-1, 7};

}  // namespace

template <int P>
Gibbs<P>::Gibbs(const PatternSums& data, const Priors& priors, Random random)
    : within(data.person_responses, priors.within),
      between(data.p, priors.between),
      data_(&data),
      size_(data),
      prior_precision_(priors.coefficient_precision.reshaped()),
      random_(random),
      coefficients_(data.k, data.p),
      conditionals_(data),
      random_intercepts_(data),
      intercept_scatter_(Square::Zero(data.p, data.p)),
      residual_scatter_(data),
      precision_(size_.coefficients(), size_.coefficients()),
      linear_(size_.coefficients()),
      direction_(data.k),
      covariance_(data.person_responses, data.person_responses),
      square_(data.p, data.p) {
  const Square zero = Square::Zero(data.p, data.p);
  states_.assign(data.patterns.size(), {zero, zero, zero});
  for (int a = 0; a < size_.person_p(); ++a) within.precision(a, a) = kWithinStart.draw(random_);
  for (int a = 0; a < size_.p(); ++a) between.precision(a, a) = kBetweenStart.draw(random_);
}

/// Sets each pattern's W and F from Σ.
template <int P>
void Gibbs<P>::update_weights() {
  const int p = size_.person_p();
  within.invert(covariance_);
  for (int g = 0; g < size_.patterns(); ++g) {
    const Pattern& pattern = data_->patterns[g];
    const std::vector<int>& order = pattern.order;
    PatternState<P>& state = states_[g];
    if (pattern.cluster_level) {
      for (const int a : order) state.weights(a, a) = kClusterLevelPrecision;
      continue;
    }
    if (pattern.observed == p) {
      state.weights.topLeftCorner(p, p) = within.precision;
      continue;
    }
    for (int c = 0; c < p; ++c) {
      for (int r = c; r < p; ++r) state.factor(r, c) = covariance_(order[r], order[c]);
    }
    factor_or_throw(state.factor, p);
    invert_from_factor(state.factor, square_, pattern.observed);
    for (int c = 0; c < pattern.observed; ++c) {
      for (int r = 0; r < pattern.observed; ++r) state.weights(order[r], order[c]) = square_(r, c);
    }
  }
}

/// Adds W ⊗ X'X to the lower triangle of A, and vec(X'Y W) to g.
template <int P>
void Gibbs<P>::add_pattern(const Pattern& pattern, const Square& weights) {
  const int k = size_.k();
  for (const int a : pattern.observed_responses()) {
    for (const int c : pattern.observed_responses()) {
      const double w = weights(c, a);
      for (int j = 0; j < k; ++j) linear_[size_.vec(j, a)] += w * pattern.xy(j, c);
      if (c < a) continue;
      for (int j = 0; j < k; ++j) {
        for (int i = 0; i < k; ++i)
          precision_(size_.vec(i, c), size_.vec(j, a)) += w * pattern.xx(i, j);
      }
    }
  }
}

/// vec B ~ N(A⁻¹ g, A⁻¹), where
///
///     A = Λ + sum over patterns(W ⊗ X'X) - sum over clusters(M' Q⁻¹ M)    pk × pk
///     g = sum over patterns(vec(X'Y W)) - sum over clusters(M' Q⁻¹ h)     pk
template <int P>
void Gibbs<P>::draw_coefficients() {
  update_weights();
  conditionals_.integrate_out(states_, between.precision, precision_, linear_);
  precision_.diagonal() += prior_precision_;
  for (int g = 0; g < size_.patterns(); ++g) add_pattern(data_->patterns[g], states_[g].weights);

  // With A = L L', the draw is L⁻ᵀ (L⁻¹ g + z). A can have hundreds of rows, which repays letting
  // the compiler widen the loops that factor it.
  vectorised([&](auto /*pack*/) { factor_or_throw(precision_, size_.coefficients()); });
  solve_lower(precision_, linear_, size_.coefficients());
  for (double& entry : linear_) entry += random_.normal();
  solve_upper(precision_, linear_, size_.coefficients());
  coefficients_ = linear_.reshaped(size_.k(), size_.p());
}

template <int P>
void Gibbs<P>::draw_random_intercepts() {
  random_intercepts_.draw(conditionals_, states_, coefficients_.data(), random_,
                          intercept_scatter_);
}

template <int P>
void Gibbs<P>::draw_between() {
  between.draw(intercept_scatter_, size_.clusters(), random_);
}

template <int P>
double Gibbs<P>::draw_move(double score, double curvature) {
  return (score + std::sqrt(curvature) * random_.normal()) / curvature;
}

/// Each move adds δ b[c] to b[a] in every cluster and transforms Ψ to match, so the density of b
/// given Ψ cancels the Jacobian. The data and the prior are both Normal in δ, which makes an exact
/// Gibbs step.
template <int P>
void Gibbs<P>::interweave() {
  for (int a = 0; a < size_.p(); ++a) {
    random_intercepts_.start_moves(a, states_);
    for (int c = 0; c < size_.p(); ++c) {
      const Quadratic prior = between.along_move(a, c);
      const Quadratic data = random_intercepts_.along_move(c);
      const double delta = draw_move(prior.score + data.score, prior.curvature + data.curvature);
      between.move(a, c, delta);
      random_intercepts_.move(a, c, delta);
    }
  }
}

template <int P>
void Gibbs<P>::draw_within() {
  random_intercepts_.sum_for_patterns(states_);
  const Square& scatter = residual_scatter_.draw(coefficients_, states_, random_);
  within.draw(scatter, residual_scatter_.people(), random_);
}

/// Adding δ (indicator - positive) to the amount changes no observed value, so only the priors of
/// B, Σ and Ψ bear on δ. The amount's coefficients move by δ d, where d is the indicator's
/// coefficients with `positive` taken from the intercept.
template <int P>
void Gibbs<P>::draw_hurdle_slopes() {
  for (const auto [amount, indicator, positive] : data_->hurdles) {
    direction_ = coefficients_.col(indicator);
    direction_[0] -= positive;
    const auto weighted =
        prior_precision_.segment(size_.vec(0, amount), size_.k()).cwiseProduct(direction_);
    const auto residual = within.along_move(amount, indicator);
    const auto cluster = between.along_move(amount, indicator);
    const double score = residual.score + cluster.score - weighted.dot(coefficients_.col(amount));
    const double curvature = residual.curvature + cluster.curvature + weighted.dot(direction_);
    const double delta = draw_move(score, curvature);
    coefficients_.col(amount) += delta * direction_;
    random_intercepts_.move(amount, indicator, delta);
    within.move(amount, indicator, delta);
    between.move(amount, indicator, delta);
  }
}

template <int P>
void Gibbs<P>::read(Draw& draw) {
  draw.coefficients = coefficients_;
  within.invert(covariance_);
  draw.within = covariance_;
  between.invert(square_);
  draw.between = square_;
}

template <int P>
void Gibbs<P>::read_random_intercepts(Draw& draw) const {
  draw.random_intercepts.resize(size_.p(), size_.clusters());
  for (int i = 0; i < size_.clusters(); ++i) {
    for (int a = 0; a < size_.p(); ++a) draw.random_intercepts(a, i) = random_intercepts_(i, a);
  }
}

template class Gibbs<2>;
template class Gibbs<Eigen::Dynamic>;

std::unique_ptr<Chain> gibbs_chain(const PatternSums& data, const Priors& priors, Random random) {
  if (data.p == 2 && data.person_responses == 2) {
    return std::make_unique<Gibbs<2>>(data, priors, random);
  }
  return std::make_unique<Gibbs<Eigen::Dynamic>>(data, priors, random);
}

}  // namespace crtcea::detail
