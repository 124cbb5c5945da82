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
Gibbs<P>::Gibbs(const PatternSums& data, const Priors& priors, const PredictorBlocks& blocks,
                Random random)
    : within(data.person_responses, priors.within),
      between(data.p, priors.between),
      coefficients(Coefficients::Zero(data.k, data.p)),
      random_intercepts(data),
      data_(&data),
      size_(data),
      prior_precision_(priors.coefficient_precision),
      random_(random),
      weights_(data),
      marginal_(data, priors, blocks.marginal, blocks.conditional),
      conditional_(data, priors, blocks.conditional, blocks.marginal),
      responses_(data),
      residuals_(data),
      conditionals_(data, blocks.marginal),
      intercept_scatter_(Square::Zero(data.p, data.p)),
      residual_scatter_(data),
      direction_(data.k),
      covariance_(data.person_responses, data.person_responses),
      square_(data.p, data.p) {
  responses_.subtract(coefficients);
  const Square zero = Square::Zero(data.p, data.p);
  states_.assign(data.patterns.size(), {zero, zero});
  for (int a = 0; a < size_.person_p(); ++a) within.precision(a, a) = kWithinStart.draw(random_);
  for (int a = 0; a < size_.p(); ++a) between.precision(a, a) = kBetweenStart.draw(random_);
  if (data.subclusters.empty()) return;
  nested = std::make_unique<NestedIntercepts<P>>(data, blocks.marginal, between, priors.between);
  for (int l = 1; l < nested->levels(); ++l) {
    for (int a = 0; a < size_.person_p(); ++a) {
      nested->covariance(l).precision(a, a) = kBetweenStart.draw(random_);
    }
  }
}

/// Sets each pattern's W and F from Σ.
template <int P>
void Gibbs<P>::update_weights() {
  const int p = size_.person_p();
  within.invert(covariance_);
  for (int g = 0; g < size_.patterns(); ++g) {
    const Pattern& pattern = data_->patterns[g];
    const std::vector<int>& order = pattern.order;
    Square& factor = states_[g].factor;
    if (pattern.cluster_level) {
      for (const int a : order) weights_.set(g, a, a, kClusterLevelPrecision);
      continue;
    }
    if (pattern.observed == p) {
      for (int c = 0; c < p; ++c) {
        for (int r = c; r < p; ++r) weights_.set(g, r, c, within.precision(r, c));
      }
      continue;
    }
    for (int c = 0; c < p; ++c) {
      for (int r = c; r < p; ++r) factor(r, c) = covariance_(order[r], order[c]);
    }
    factor_or_throw(factor, p);
    invert_from_factor(factor, square_, pattern.observed);
    for (int c = 0; c < pattern.observed; ++c) {
      for (int r = c; r < pattern.observed; ++r) weights_.set(g, order[r], order[c], square_(r, c));
    }
  }
}

template <int P>
void Gibbs<P>::draw_coefficients() {
  update_weights();
  const bool is_split = !conditional_.predictors().empty();
  if (is_split) {
    random_intercepts.sum_with(conditional_.predictors(), conditional_.intercept_sums);
    conditional_.draw(weights_, coefficients, random_);
    for (const int j : marginal_.predictors()) coefficients.row(j).setZero();
  }
  ClusterResiduals<P>& before = is_split ? residuals_ : responses_;
  if (is_split) before.subtract(coefficients);
  before.weigh(weights_);
  if (nested) {
    nested->integrate_out(weights_, before, marginal_.precision, marginal_.linear);
  } else {
    conditionals_.integrate_out(weights_, between.precision, before, marginal_.precision,
                                marginal_.linear);
  }
  marginal_.draw(weights_, coefficients, random_);
  residuals_.subtract(coefficients);
  residuals_.weigh(weights_);
}

template <int P>
void Gibbs<P>::draw_random_intercepts() {
  random_intercepts.draw(conditionals_, residuals_, random_, intercept_scatter_);
}

template <int P>
void Gibbs<P>::draw_between() {
  between.draw(intercept_scatter_, size_.clusters(), random_);
}

/// Each move adds δ b[c] to b[a] in every cluster and transforms Ψ to match, so the density of b
/// given Ψ cancels the Jacobian. The data and the prior are both Normal in δ, which makes an exact
/// Gibbs step.
template <int P>
void Gibbs<P>::interweave() {
  for (int a = 0; a < size_.p(); ++a) {
    random_intercepts.start_moves(a, conditionals_, residuals_);
    for (int c = 0; c < size_.p(); ++c) {
      const Quadratic prior = between.along_move(a, c);
      const Quadratic data = random_intercepts.along_move(c);
      const double delta = draw_move(move_of(a, c), prior.score + data.score,
                                     prior.curvature + data.curvature, random_);
      between.move(a, c, delta);
      random_intercepts.move(a, c, delta);
    }
  }
}

template <int P>
void Gibbs<P>::draw_nested_levels() {
  nested->draw(residuals_, random_);
  for (int i = 0; i < size_.clusters(); ++i) {
    for (int a = 0; a < size_.p(); ++a) random_intercepts(i, a) = nested->totals()(i, a);
  }
}

template <int P>
void Gibbs<P>::draw_within() {
  random_intercepts.sum_for_patterns(residuals_, states_);
  const Square& scatter = residual_scatter_.draw(coefficients, states_, random_);
  within.draw(scatter, residual_scatter_.people(), random_);
}

/// Adding δ (indicator - positive) to the amount changes no observed value, so only the priors of
/// B, Σ and Ψ bear on δ. The amount's coefficients move by δ d, where d is the indicator's
/// coefficients with `positive` taken from the intercept.
template <int P>
void Gibbs<P>::draw_hurdle_slopes() {
  for (const auto [amount, indicator, positive] : data_->hurdles) {
    direction_ = coefficients.col(indicator);
    direction_[0] -= positive;
    const auto weighted = prior_precision_.col(amount).cwiseProduct(direction_);
    const auto residual = within.along_move(amount, indicator);
    const auto cluster = between.along_move(amount, indicator);
    double score = residual.score + cluster.score - weighted.dot(coefficients.col(amount));
    double curvature = residual.curvature + cluster.curvature + weighted.dot(direction_);
    if (nested) {
      const Quadratic below = nested->along_move(amount, indicator);
      score += below.score;
      curvature += below.curvature;
    }
    const double delta = draw_move(Move::shear, score, curvature, random_);
    coefficients.col(amount) += delta * direction_;
    random_intercepts.move(amount, indicator, delta);
    within.move(amount, indicator, delta);
    between.move(amount, indicator, delta);
    if (nested) nested->move(amount, indicator, delta);
  }
}

template <int P>
void Gibbs<P>::read(Draw& draw) {
  draw.coefficients = coefficients;
  within.invert(covariance_);
  draw.within = covariance_;
  between.invert(square_);
  draw.between = square_;
  draw.subclusters.resize(data_->subclusters.size());
  for (int l = 1; nested && l < nested->levels(); ++l) {
    nested->covariance(l).invert(covariance_);
    draw.subclusters[l - 1].between = covariance_;
  }
}

template <int P>
void Gibbs<P>::read_random_intercepts(Draw& draw) const {
  if (nested) {
    draw.random_intercepts = nested->intercepts(0).transpose();
    draw.subclusters.resize(data_->subclusters.size());
    for (int l = 1; l < nested->levels(); ++l) {
      draw.subclusters[l - 1].random_intercepts = nested->intercepts(l).transpose();
    }
    return;
  }
  draw.random_intercepts.resize(size_.p(), size_.clusters());
  for (int i = 0; i < size_.clusters(); ++i) {
    for (int a = 0; a < size_.p(); ++a) draw.random_intercepts(a, i) = random_intercepts(i, a);
  }
}

template class Gibbs<2>;
template class Gibbs<3>;
template class Gibbs<4>;
template class Gibbs<Eigen::Dynamic>;

std::unique_ptr<Chain> gibbs_chain(const PatternSums& data, const Priors& priors, Random random) {
  const PredictorBlocks blocks = predictor_blocks(data);
  switch (data.p == data.person_responses ? data.p : 0) {
    case 2:
      return std::make_unique<Gibbs<2>>(data, priors, blocks, random);
    case 3:
      return std::make_unique<Gibbs<3>>(data, priors, blocks, random);
    case 4:
      return std::make_unique<Gibbs<4>>(data, priors, blocks, random);
    default:
      return std::make_unique<Gibbs<Eigen::Dynamic>>(data, priors, blocks, random);
  }
}

}  // namespace crtcea::detail
