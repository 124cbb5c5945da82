#include "model/logistic.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "numeric/cross_products.hpp"
#include "numeric/pack_matrix.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// In the search for a peak, a longer step in the log odds can leap across it and back for ever.
constexpr double kLongestLogOddsStep = 2;
/// `Outline::skew` for each unit of log odds that the peak is wide. It only picks the first rule.
constexpr double kSkewPerLogOdds = 0.2;
/// The rounding error of a sum over rows, relative to its size.
constexpr double kRowSumRounding = 1e-14;
/// Added to the successes and to the failures, so that the starting log odds are finite.
constexpr double kContinuityCorrection = 0.5;
/// The step of `MarginalProbability`'s grid, in z or in log odds, whichever is finer, and its reach
/// in z. They leave an error of about 1e-10.
constexpr double kMarginalStep = 0.7;
constexpr double kMarginalReach = 7.5;

/// Odds are the product of a row's factor and a node's, so that no exponential is needed for each
/// pair. The log of either is held within this, and their product is then a finite number.
constexpr double kMostLogFactor = 300;
/// Likewise for a product over rows.
constexpr double kMostLogProduct = 690;

template <class T>
CRTCEA_INLINE inline T bounded_log_factor(const T& x) {
  return simd::min(simd::max(x, -kMostLogFactor), kMostLogFactor);
}

}  // namespace

BinomialRows::BinomialRows(const std::vector<bool>& outcome, const MatrixXd& covariates,
                           const Grouping& grouping)
    : starts(grouping.clusters() + 1, 0) {
  if (std::ssize(outcome) != grouping.rows() || covariates.rows() != grouping.rows() ||
      !covariates.allFinite()) {
    throw InputError("Logistic regression needs an outcome and finite covariates for each person.");
  }
  const bool counts = covariates.cols() == 0;
  for (int i = 0; i < grouping.clusters(); ++i) {
    starts[i + 1] = starts[i] + (counts ? 1 : static_cast<int>(grouping.sizes[i]));
  }
  x.setOnes(starts.back(), covariates.cols() + 1);
  successes.setZero(starts.back());
  trials.setZero(starts.back());
  std::vector<int> next = starts;
  for (int person = 0; person < grouping.rows(); ++person) {
    const int cluster = grouping.of_row[person];
    const int row = counts ? cluster : next[cluster]++;
    for (Index j = 0; j < covariates.cols(); ++j) x(row, j + 1) = covariates(person, j);
    successes[row] += outcome[person] ? 1 : 0;
    ++trials[row];
  }
}

/// One cluster's likelihood times the density of z, which is log-concave. A row has y successes in
/// n trials, the log odds η = x'coefficients + σz, and the probability p. With sums over the rows,
///
///     ℓ(z) = sum(y η - n log(1 + exp η)) - z²/2
///     s(z) = sum((y - n p) (x, z))                the score in (coefficients, σ), given z
///     I(z) = sum(n p (1 - p) (x, z) (x, z)')      the information, given z
///
/// The cluster's term is log ∫ exp ℓ(z) dz / √(2π). Its gradient is E[s] and its Hessian is
/// Cov(s) - E[I], under the posterior of z.
class Logistic::Integrand {
 public:
  CRTCEA_INLINE Integrand(Logistic& model, int cluster, double sigma)
      : model_(&model),
        first_(model.rows_.starts[cluster]),
        count_(model.rows_.starts[cluster + 1] - first_),
        trials_(count_ > 0 ? model.rows_.trials[first_] : 0),
        sigma_(sigma) {
    for (int row = first_; row < first_ + count_; ++row) {
      successes_ += model.rows_.successes[row];
      linear_ += model.rows_.successes[row] * model.offsets_[row];
      top_offset_ = std::max(top_offset_, model.offsets_[row]);
    }
    double high = std::abs(sigma) * trials_ * count_;
    double low = -high;
    for (int iteration = 0; iteration < kPeakIterations; ++iteration) {
      const double factor = iteration == 0 ? 1 : simd::exp(sigma * peak_);
      double failures = 0;
      double variance = 0;
      for (int row = first_; row < first_ + count_; ++row) {
        const double q = 1 / (1 + model.odds_[row] * factor);
        failures += q;
        variance += q * (1 - q);
      }
      const double score = sigma * (successes_ - trials_ * (count_ - failures)) - peak_;
      const double curvature = 1 + sigma * sigma * trials_ * variance;
      width_ = 1 / std::sqrt(curvature);
      (score > 0 ? low : high) = peak_;
      const double step = score / curvature /
                          std::max(1.0, std::abs(sigma * score / curvature) / kLongestLogOddsStep);
      peak_ = peak_ + step >= low && peak_ + step <= high ? peak_ + step : (low + high) / 2;
      if (std::abs(score) * width_ < kPeakTolerance) break;
    }
    height_ = log_joint(peak_);
  }

  [[nodiscard]] Outline<double> outline() const {
    return {kSkewPerLogOdds * std::abs(sigma_) * width_, 0, kRowSumRounding * std::abs(height_)};
  }
  [[nodiscard]] double log_height(double xi) const {
    return log_joint(peak_ + width_ * xi) - height_;
  }

  template <class T, class Rule>
  [[nodiscard]] CRTCEA_INLINE Mass<double> mass(const Rule& rule) const {
    Mass<double> sum;
    for (int j = 0; j < rule.size(); j += kLanes<T>) weigh<T>(rule, j, sum);
    return sum;
  }

  /// Also keeps the weighted sums over the nodes of s, of s s' less the last row of I, and of each
  /// row's n p (1 - p).
  template <class T, class Rule>
  CRTCEA_INLINE Mass<double> moments(const Rule& rule) {
    const BinomialRows& rows = model_->rows_;
    const auto k = static_cast<int>(rows.x.cols());  // Also σ's place among the parameters.
    const PackRow<T> score = model_->node_score_.pack<T>();
    const NodeSums<T> sums = node_sums<T>();
    const double* odds = model_->odds_.data() + first_;
    const double* successes = rows.successes.data() + first_;
    const int count = count_;
    const double n = trials_;
    sums.score.set_zero(k + 1);
    sums.score_products.set_zero(k + 1);
    for (int r = 0; r < count; ++r) sums.rows.set(r, kWeightedVariance, T{});
    Mass<double> mass;
    for (int j = 0; j < rule.size(); j += kLanes<T>) {
      const T weight = weigh<T>(rule, j, mass);
      const T z = peak_ + width_ * rule.template node<T>(j);
      const T factor = simd::exp<T>(sigma_ * z);
      for (int r = 0; r < count; ++r) {
        const T q = 1.0 / (1.0 + odds[r] * factor);
        const T expected = n * odds[r] * factor * q;
        sums.rows.set(r, kResidual, successes[r] - expected);
        sums.rows.set(r, kVariance, expected * q);
        sums.rows.add(r, kWeightedVariance, weight * expected * q);
      }
      for (int a = 0; a < k; ++a) {
        const double* x = rows.x.col(a).data() + first_;
        T residuals{};
        T variances{};
        for (int r = 0; r < count; ++r) {
          residuals += x[r] * sums.rows(r, kResidual);
          variances += x[r] * sums.rows(r, kVariance);
        }
        score.set(a, residuals);
        sums.score_products.add(k, a, -weight * z * variances);
        if (a == 0) sums.score_products.add(k, k, -weight * z * z * variances);
      }
      score.set(k, z * score[0]);  // The intercept's score is sum(y - n p).
      for (int a = 0; a <= k; ++a) {
        const T weighted = weight * score[a];
        sums.score.add(a, weighted);
        for (int b = 0; b <= a; ++b) sums.score_products.add(a, b, weighted * score[b]);
      }
    }
    total_ = mass.total;
    return mass;
  }

  /// Adds the cluster's term, E[s], and the lower triangle of Cov(s) less the last row of E[I],
  /// from the last call to `moments`. Sets `score` to E[s], and the rows' weights in the rest of
  /// E[I].
  template <class T>
  CRTCEA_INLINE void add_to(Evaluation& at, Eigen::Ref<VectorXd> score) const {
    const auto k = static_cast<int>(score.size()) - 1;
    const NodeSums<T> sums = node_sums<T>();
    const double share = 1 / total_;
    const auto mean = [&](const T& sum) CRTCEA_INLINE { return sum_lanes(sum) * share; };
    at.value += height_ + std::log(total_ * width_) - kLogTwoPi / 2;
    for (int a = 0; a <= k; ++a) {
      score[a] = mean(sums.score[a]);
      at.gradient[a] += score[a];
      for (int b = 0; b <= a; ++b) {
        at.hessian(a, b) += mean(sums.score_products(a, b)) - score[a] * score[b];
      }
    }
    for (int r = 0; r < count_; ++r) {
      model_->information_[first_ + r] = mean(sums.rows(r, kWeightedVariance));
    }
  }

  /// y - n p and n p (1 - p) at a pack of nodes, and the weighted sum of the second over the packs.
  enum RowTerm : std::uint8_t { kResidual, kVariance, kWeightedVariance, kRowTerms };

 private:
  /// With a lane for each node of a pack.
  template <class T>
  struct NodeSums {
    PackRow<T> score;
    PackTriangle<T> score_products;
    PackMatrix<T> rows;  ///< Rows × `RowTerm`
  };

  template <class T>
  [[nodiscard]] CRTCEA_INLINE NodeSums<T> node_sums() const {
    return {model_->score_sums_.pack<T>(), PackTriangle<T>(model_->score_products_.pack<T>()),
            PackMatrix<T>(model_->row_terms_.pack<T>(), kRowTerms)};
  }

  /// ℓ(z). One logarithm serves for as many rows as can be multiplied without overflow.
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T log_joint(const T& z) const {
    const T shift = bounded_log_factor<T>(sigma_ * z);
    const T factor = simd::exponential(shift).value;
    double top_shift = 0;
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      top_shift = std::max(top_shift, lane_of(shift, lane));
    }
    const auto run = static_cast<int>(kMostLogProduct / (1 + top_offset_ + top_shift));
    T sum = linear_ + successes_ * shift - 0.5 * z * z;
    for (int row = first_, end = first_ + count_; row < end;) {
      T product = T{} + 1.0;
      for (const int last = std::min(row + run, end); row < last; ++row) {
        product *= 1.0 + model_->odds_[row] * factor;
      }
      sum -= trials_ * simd::log(product);
    }
    return sum;
  }

  /// The weights of the pack of nodes from j on, which it also adds to `sum`.
  template <class T, class Rule>
  CRTCEA_INLINE T weigh(const Rule& rule, int j, Mass<double>& sum) const {
    const T xi = rule.template node<T>(j);
    const T weight =
        simd::exp(log_joint<T>(peak_ + width_ * xi) - height_ + rule.template log_weight<T>(j));
    sum.total += sum_lanes(weight);
    sum.moment += sum_lanes<T>(weight * xi);
    return weight;
  }

  Logistic* model_;
  int first_;
  int count_;
  double trials_;  ///< n
  double sigma_;
  double successes_ = 0;   ///< sum(y)
  double linear_ = 0;      ///< sum(y x'coefficients)
  double top_offset_ = 0;  ///< The greatest x'coefficients, or 0.
  double peak_ = 0;
  double width_ = 1;
  double height_ = 0;
  double total_ = 0;
};

Logistic::Logistic(BinomialRows rows, VectorXd penalty, int nodes, Runner& runner)
    : rows_(std::move(rows)),
      penalty_(std::move(penalty)),
      quadrature_(nodes),
      runner_(&runner),
      offsets_(rows_.x.rows()),
      odds_(offsets_.size()),
      information_(offsets_.size()),
      scores_(penalty_.size(), rows_.starts.size() - 1),
      node_score_(1, static_cast<int>(penalty_.size())),
      score_sums_(1, static_cast<int>(penalty_.size())),
      score_products_(1, triangle_size(static_cast<int>(penalty_.size()))) {
  int largest = 0;
  for (Index i = 0; i < scores_.cols(); ++i) {
    largest = std::max(largest, rows_.starts[i + 1] - rows_.starts[i]);
  }
  row_terms_ = LaneTable(1, Integrand::kRowTerms * largest);
}

VectorXd Logistic::start(double sigma) const {
  const double successes = rows_.successes.sum();
  VectorXd point = VectorXd::Zero(size());
  point[0] = std::log((successes + kContinuityCorrection) /
                      (rows_.trials.sum() - successes + kContinuityCorrection));
  point[size() - 1] = sigma;
  return point;
}

void Logistic::evaluate(Evaluation& at) {
  at.clear();
  offsets_.setZero();
  add_product(offsets_, rows_.x, at.point);
  offsets_ = offsets_.max(-kMostLogFactor).min(kMostLogFactor);
  simd::exp_each(offsets_.data(), odds_.data(), odds_.size());
  for (int i = 0; i < scores_.cols(); ++i) {
    if (i % kMaxLanes == 0) runner_->check();
    const bool accurate = vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      Integrand integrand(*this, i, at.point[size() - 1]);
      if (!quadrature_.integrate<T>(integrand)) return false;
      integrand.template add_to<T>(at, scores_.col(i));
      return true;
    });
    if (!accurate) {
      at.value = -std::numeric_limits<double>::infinity();
      return;
    }
  }
  information_ = -information_;
  add_cross_products(at.hessian, rows_.x, information_);
  at.value -= penalty(at.point);
  at.gradient -= penalty_.cwiseProduct(at.point);
  at.hessian.diagonal() -= penalty_;
  at.hessian.triangularView<Eigen::StrictlyUpper>() = at.hessian.transpose();
}

LogisticFit fit_logistic(BinomialRows rows, const VectorXd& penalty, int nodes, Runner& runner,
                         const VectorXd& warm) {
  if (penalty.size() != rows.x.cols() + 1) throw InputError("Give a penalty for each parameter.");
  Logistic logistic(std::move(rows), penalty, nodes, runner);
  Newton newton(logistic);
  Evaluation at(logistic.size());
  const auto climbs = [&](const VectorXd& start, Accuracy accuracy, double tolerance) {
    logistic.set_accuracy(accuracy);
    at = newton.evaluate(start);
    return newton.maximise(at, tolerance);
  };
  const VectorXd cold = logistic.start(1 / (1 + penalty[penalty.size() - 1]));
  const auto finishes = [&](const VectorXd& start, double tolerance) {
    // With a small σ rough integrals are all but exact, and one exact evaluation then confirms
    // them.
    return climbs(start, Accuracy::rough, Newton::kRough * Newton::kRough) &&
           climbs(at.point, Accuracy::exact, tolerance);
  };
  const auto is_clear = [&] { return is_clear_of_zero(at, at.point.size() - 1); };
  const bool converged =
      (warm.size() == cold.size() && finishes(warm, Newton::kClose) && is_clear()) ||
      finishes(cold, Newton::kExact) || climbs(cold, Accuracy::exact, Newton::kExact);
  return {at.point,
          InverseInformation(at).covariance(),
          at.value + logistic.penalty(at.point),
          logistic.cluster_scores(),
          converged,
          is_clear()};
}

// The trapezoid rule in z, a pack of people at a time. Its error is about exp(-2π² / σh) for a step
// h, from the poles of the logistic function.
MarginalProbability::MarginalProbability(const VectorXd& log_odds, double sigma) {
  const Index count = log_odds.size();
  VectorXd odds = VectorXd::Zero(padded(static_cast<int>(count)));
  simd::exp_each(log_odds.data(), odds.data(), count);
  const double step = kMarginalStep / std::max(1.0, std::abs(sigma));
  const int half = static_cast<int>(kMarginalReach / step);
  const Eigen::ArrayXd z = Eigen::ArrayXd::LinSpaced(2 * half + 1, -half * step, half * step);
  const Eigen::ArrayXd weights = (-z.square() / 2 - kLogTwoPi / 2).exp() * step;
  Eigen::ArrayXd factors = sigma * z;
  simd::exp_each(factors.data(), factors.data(), factors.size());
  for (Eigen::ArrayXd* result : {&value, &by_log_odds, &by_sigma}) result->resize(odds.size());
  vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
    for (Index row = 0; row < odds.size(); row += kLanes<T>) {
      T mean{};
      T mean_by_log_odds{};
      T mean_by_sigma{};
      for (Index j = 0; j < z.size(); ++j) {
        const T own = load<T>(&odds[row]) * factors[j];
        const T q = 1.0 / (1.0 + own);
        const T weighted = weights[j] * own * q;
        mean += weighted;
        mean_by_log_odds += weighted * q;
        mean_by_sigma += z[j] * weighted * q;
      }
      store(&value[row], mean);
      store(&by_log_odds[row], mean_by_log_odds);
      store(&by_sigma[row], mean_by_sigma);
    }
  });
  for (Eigen::ArrayXd* result : {&value, &by_log_odds, &by_sigma})
    result->conservativeResize(count);
}

}  // namespace crtcea::detail
