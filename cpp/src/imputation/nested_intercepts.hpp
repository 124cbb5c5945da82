#pragma once

#include <span>
#include <vector>

#include "imputation/cluster_residuals.hpp"
#include "imputation/half_t.hpp"

namespace crtcea::detail {

/// The random intercepts of clusters and of the levels of subclusters within them. Level 0 is the
/// clusters, and a unit is a cluster or a subcluster.
///
/// A unit of the last level has J, M and h as in `InterceptConditionals`. With Q = Ψ⁻¹ + J for its
/// level's Ψ, integrating its b out leaves its parent (I - J Q⁻¹) [J, M, h]. A parent's own J, M
/// and h are the sums of those, so every level takes the same steps.
template <int P>
class NestedIntercepts {
 public:
  using Square = Eigen::Matrix<double, P, P>;
  using Tall = Eigen::Matrix<double, Eigen::Dynamic, P>;

  /// `between` is the clusters' Ψ, and must outlive it.
  NestedIntercepts(const PatternSums& data, const std::vector<int>& marginal,
                   HalfTCovariance<P>& between, HalfT prior)
      : data_(&data),
        size_(data),
        marginal_(marginal),
        between_(&between),
        mh_(coefficients() + 1, size_.p()),
        cross_(mh_.rows(), mh_.rows()),
        x_(predictors()),
        vector_(size_.p()) {
    add_level(std::ssize(data.clusters), size_.p(), {});
    for (const SampledLevel& level : data.subclusters) {
      add_level(std::ssize(level.units), size_.person_p(), level.parents);
      below_.emplace_back(size_.person_p(), prior);
    }
  }

  [[nodiscard]] int levels() const { return static_cast<int>(levels_.size()); }
  /// Level l's Ψ. Below the clusters, it covers only the person-level responses.
  HalfTCovariance<P>& covariance(int l) { return l == 0 ? *between_ : below_[l - 1]; }
  /// Level l's own intercepts, with a row for each unit.
  [[nodiscard]] const Tall& intercepts(int l) const { return levels_[l].b; }
  /// After `draw`, each smallest unit's sum of the intercepts at all levels.
  [[nodiscard]] const Tall& totals() const { return levels_.back().total; }

  /// As `InterceptConditionals::integrate_out`, for the units of every level.
  void integrate_out(PatternWeights& weights, const ClusterResiduals<P>& residuals,
                     MatrixXd& precision, VectorXd& linear) {
    cross_.setZero();
    for (int l = levels() - 1; l >= 0; --l) {
      for (int i = 0; i < levels_[l].count(); ++i) {
        if (l == levels() - 1) {
          sum_over_patterns(i, weights, residuals);
        } else {
          mh_ = levels_[l].units[i].mh;
          levels_[l].units[i].mh.setZero();
        }
        integrate_unit(l, i);
      }
    }
    const int last = coefficients();
    for (int c = 0; c < last; ++c) {
      for (int r = c; r < last; ++r) precision(r, c) -= cross_(r, c);
      linear[c] -= cross_(last, c);
    }
  }

  /// Draws each level's b and Ψ, given the levels above and with those below integrated out. So no
  /// level holds another in place. It uses the factors that `integrate_out` left.
  void draw(const ClusterResiduals<P>& residuals, Random& random) {
    pass_residuals_up(residuals);
    for (int l = 0; l < levels(); ++l) {
      Level& level = levels_[l];
      for (int i = 0; i < level.count(); ++i) {
        for (int a = 0; a < size_.p(); ++a) {
          level.total(i, a) = l == 0 ? 0 : levels_[l - 1].total(level.parents[i], a);
        }
      }
      draw_intercepts(level, random);
      covariance(l).draw(level.scatter, level.count(), random);
      interweave(level, covariance(l), random);
      for (int a = 0; a < level.p(); ++a) level.total.col(a) += level.b.col(a);
    }
  }

  /// The log density of the subclusters' priors along a `move`.
  [[nodiscard]] Quadratic along_move(int a, int c) const {
    Quadratic sum{0, 0};
    for (const HalfTCovariance<P>& psi : below_) {
      const Quadratic own = psi.along_move(a, c);
      sum = {sum.score + own.score, sum.curvature + own.curvature};
    }
    return sum;
  }

  /// Adds δ b[c] to b[a] at every level. The subclusters' covariances follow.
  void move(int a, int c, double delta) {
    for (Level& level : levels_) level.b.col(a) += delta * level.b.col(c);
    for (HalfTCovariance<P>& psi : below_) psi.move(a, c, delta);
  }

 private:
  struct Unit {
    Square information;  ///< J
    Square factor;       ///< L, where Q = L L'.
    Tall mh;             ///< [M, h]', as its children add to it. It is empty at the last level.
  };

  /// A cluster-level response has no intercept below the clusters. J is 0 between it and any other
  /// response, so its part of M and h passes up unchanged.
  struct Level {
    std::span<const int> parents;
    std::vector<Unit> units;
    Square scatter;  ///< The lower triangle of the sum of b b'.
    // These have a row for each unit.
    Tall b;
    Tall h;
    Tall total;  ///< The sum of its intercepts and its ancestors'.
    /// As `RandomIntercepts` has them: (h - J b)[a] and J[a, a], for the moves of one a.
    VectorXd score;
    VectorXd curvature;

    [[nodiscard]] int count() const { return static_cast<int>(b.rows()); }
    /// The responses that have an intercept here.
    [[nodiscard]] int p() const { return static_cast<int>(b.cols()); }
  };

  [[nodiscard]] int predictors() const { return static_cast<int>(marginal_.size()); }
  [[nodiscard]] int coefficients() const { return size_.p() * predictors(); }

  void add_level(Index count, int p, std::span<const int> parents) {
    const bool is_last = levels_.size() == data_->subclusters.size();
    const Square zero = Square::Zero(p, p);
    const Unit unit{zero, zero, Tall::Zero(is_last ? 0 : mh_.rows(), size_.p())};
    const Tall rows = Tall::Zero(count, size_.p());
    levels_.push_back({parents, std::vector<Unit>(count, unit), zero, Tall::Zero(count, p), rows,
                       rows, VectorXd::Zero(count), VectorXd::Zero(count)});
  }

  /// Sets `mh_` for a unit of the last level. A small unit has few of the patterns.
  void sum_over_patterns(int i, PatternWeights& weights, const ClusterResiduals<P>& residuals) {
    const int k = predictors();
    mh_.setZero();
    for (int g = 0; g < size_.patterns(); ++g) {
      const int first = data_->first_column(g);
      if (data_->sums(i, first) == 0) continue;
      for (int j = 0; j < k; ++j) x_[j] = data_->sums(i, first + marginal_[j]);
      const Eigen::Map<const MatrixXd> w = weights[g];
      for (int a = 0; a < size_.p(); ++a) {
        for (int c = 0; c < size_.p(); ++c) {
          const double weight = w(c, a);
          for (int j = 0; j < k; ++j) mh_(c * k + j, a) += weight * x_[j];
        }
      }
    }
    for (int a = 0; a < size_.p(); ++a) mh_(coefficients(), a) = residuals.h_entry(i, a);
  }

  /// From the unit's [M, h]' in `mh_`, sets its J and L, and adds its terms to `cross_` and to its
  /// parent. The intercept's sum is n, so M's columns for the intercept hold J.
  void integrate_unit(int l, int i) {
    const int p = levels_[l].p();
    Unit& unit = levels_[l].units[i];
    const Square& precision = covariance(l).precision;
    for (int c = 0; c < p; ++c) {
      for (int a = c; a < p; ++a) {
        unit.information(a, c) = unit.information(c, a) = mh_(c * predictors(), a);
        unit.factor(a, c) = precision(a, c) + unit.information(a, c);
      }
    }
    factor_or_throw(unit.factor, p);
    Tall* const parent = l == 0 ? nullptr : &levels_[l - 1].units[levels_[l].parents[i]].mh;
    if (parent != nullptr) *parent += mh_;
    auto whitened = mh_.leftCols(p);
    solve_lower_each(unit.factor, whitened);
    add_outer_products(cross_, whitened);
    for (int a = 0; parent != nullptr && a < p; ++a) {
      add_product(parent->col(a), whitened, whitened.row(a * predictors()), -1);
    }
  }

  /// Sets every unit's h, now that the residuals are those of the whole of B.
  void pass_residuals_up(const ClusterResiduals<P>& residuals) {
    Level& last = levels_.back();
    for (int i = 0; i < last.count(); ++i) {
      for (int a = 0; a < size_.p(); ++a) last.h(i, a) = residuals.h_entry(i, a);
    }
    for (int l = levels() - 1; l > 0; --l) {
      const Level& level = levels_[l];
      Tall& above = levels_[l - 1].h;
      above.setZero();
      for (int i = 0; i < level.count(); ++i) {
        const Unit& unit = level.units[i];
        const int parent = level.parents[i];
        for (int a = 0; a < size_.p(); ++a) {
          vector_[a] = level.h(i, a);
          above(parent, a) += vector_[a];
        }
        solve_lower(unit.factor, vector_, level.p());
        solve_upper(unit.factor, vector_, level.p());
        for (int a = 0; a < level.p(); ++a) {
          for (int c = 0; c < level.p(); ++c) {
            above(parent, a) -= unit.information(c, a) * vector_[c];
          }
        }
      }
    }
  }

  /// With its ancestors' intercepts t in `total`, h becomes h - J t, and b = L⁻ᵀ (z + L⁻¹ h).
  void draw_intercepts(Level& level, Random& random) {
    const int p = level.p();
    level.scatter.setZero();
    for (int i = 0; i < level.count(); ++i) {
      const Unit& unit = level.units[i];
      for (int a = 0; a < p; ++a) {
        for (int c = 0; c < p; ++c) level.h(i, a) -= unit.information(c, a) * level.total(i, c);
        vector_[a] = level.h(i, a);
      }
      solve_lower(unit.factor, vector_, p);
      for (int a = 0; a < p; ++a) vector_[a] += random.normal();
      solve_upper(unit.factor, vector_, p);
      for (int a = 0; a < p; ++a) level.b(i, a) = vector_[a];
      add_outer_product(level.scatter, vector_.head(p));
    }
  }

  /// The moves of `Gibbs::interweave`, for one level.
  static void interweave(Level& level, HalfTCovariance<P>& psi, Random& random) {
    for (int a = 0; a < level.p(); ++a) {
      for (int i = 0; i < level.count(); ++i) {
        const Square& information = level.units[i].information;
        level.score[i] = level.h(i, a);
        for (int c = 0; c < level.p(); ++c) level.score[i] -= information(c, a) * level.b(i, c);
        level.curvature[i] = information(a, a);
      }
      for (int c = 0; c < level.p(); ++c) {
        auto [score, curvature] = psi.along_move(a, c);
        for (int i = 0; i < level.count(); ++i) {
          score += level.b(i, c) * level.score[i];
          curvature += level.b(i, c) * level.b(i, c) * level.curvature[i];
        }
        const double delta = draw_move(move_of(a, c), score, curvature, random);
        psi.move(a, c, delta);
        for (int i = 0; i < level.count(); ++i) {
          const double change = delta * level.b(i, c);
          level.b(i, a) += change;
          level.score[i] -= change * level.curvature[i];
        }
      }
    }
  }

  const PatternSums* data_;
  Dimensions<P> size_;
  std::vector<int> marginal_;
  HalfTCovariance<P>* between_;
  std::vector<HalfTCovariance<P>> below_;  ///< The Ψ of each level after the first.
  std::vector<Level> levels_;

  // Scratch space.
  Tall mh_;         ///< One unit's [M, h]'.
  MatrixXd cross_;  ///< The lower triangle of the sum over all units of [M, h]' Q⁻¹ [M, h].
  VectorXd x_;      ///< One unit's sums of the marginal predictors in one pattern.
  Eigen::Matrix<double, P, 1> vector_;
};

}  // namespace crtcea::detail
