#include "model/logistic.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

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

template <class T>
struct Sigmoid {
  T probability;  ///< 1 / (1 + exp(-a))
  T softplus;     ///< log(1 + exp(a))
};

template <class T>
CRTCEA_INLINE inline Sigmoid<T> sigmoid(const T& a) {
  const T small = simd::exp<T>(-simd::abs(a));
  return {simd::select<T>(simd::less(a, 0.0), small, T{} + 1.0) / (1.0 + small),
          simd::max(a, 0.0) + simd::log<T>(1.0 + small)};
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
  x.setOnes(covariates.cols() + 1, starts.back());
  successes.setZero(starts.back());
  trials.setZero(starts.back());
  std::vector<int> next = starts;
  for (int person = 0; person < grouping.rows(); ++person) {
    const int cluster = grouping.of_row[person];
    const int row = counts ? cluster : next[cluster]++;
    x.col(row).tail(covariates.cols()) = covariates.row(person);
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
        sigma_(sigma) {
    const BinomialRows& rows = model.rows_;
    double high = std::abs(sigma) * rows.trials.segment(first_, count_).sum();
    double low = -high;
    for (int iteration = 0; iteration < kPeakIterations; ++iteration) {
      double score = -peak_;
      double curvature = 1;
      for (int row = first_; row < first_ + count_; ++row) {
        const double p = sigmoid(model.offsets_[row] + sigma * peak_).probability;
        score += sigma * (rows.successes[row] - rows.trials[row] * p);
        curvature += sigma * sigma * rows.trials[row] * p * (1 - p);
      }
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

  /// Also keeps the weighted sums over the nodes of s, of s s', and of each row's n p (1 - p) times
  /// 1, z and z².
  template <class T, class Rule>
  CRTCEA_INLINE Mass<double> moments(const Rule& rule) {
    const BinomialRows& rows = model_->rows_;
    const auto k = static_cast<int>(rows.x.rows());  // Also σ's place among the parameters.
    const PackRow<T> probabilities = model_->probabilities_.pack<T>();
    const PackRow<T> score = model_->node_score_.pack<T>();
    const NodeSums<T> sums = node_sums<T>();
    sums.score.set_zero(k + 1);
    sums.score_products.set_zero(k + 1);
    sums.information.set_zero(count_);
    Mass<double> mass;
    for (int j = 0; j < rule.size(); j += kLanes<T>) {
      const T weight = weigh<T>(rule, j, mass);
      const T z = peak_ + width_ * rule.template node<T>(j);
      score.set_zero(k);
      for (int r = 0; r < count_; ++r) {
        const double* x = rows.x.col(first_ + r).data();
        const double n = rows.trials[first_ + r];
        const T p = probabilities[r];
        const T residual = rows.successes[first_ + r] - n * p;
        for (int a = 0; a < k; ++a) score.add(a, x[a] * residual);
        const T information = weight * n * p * (1.0 - p);
        sums.information.add(r, kTimesOne, information);
        sums.information.add(r, kTimesZ, information * z);
        sums.information.add(r, kTimesZSquared, information * z * z);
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

  /// Adds the cluster's term, E[s], and the lower triangle of Cov(s) - E[I], from the last call to
  /// `moments`. Sets `score` to E[s].
  template <class T>
  CRTCEA_INLINE void add_to(Evaluation& at, Eigen::Ref<VectorXd> score) const {
    const auto k = static_cast<int>(score.size()) - 1;
    const NodeSums<T> sums = node_sums<T>();
    const auto mean = [&](const T& sum) CRTCEA_INLINE { return sum_lanes(sum) / total_; };
    at.value += height_ + std::log(total_ * width_) - kLogTwoPi / 2;
    for (int a = 0; a <= k; ++a) {
      score[a] = mean(sums.score[a]);
      at.gradient[a] += score[a];
      for (int b = 0; b <= a; ++b) {
        at.hessian(a, b) += mean(sums.score_products(a, b)) - score[a] * score[b];
      }
    }
    for (int r = 0; r < count_; ++r) {
      const auto x = model_->rows_.x.col(first_ + r);
      const double information = mean(sums.information(r, kTimesOne));
      const double times_z = mean(sums.information(r, kTimesZ));
      for (int a = 0; a < k; ++a) {
        for (int b = 0; b <= a; ++b) at.hessian(a, b) -= information * x[a] * x[b];
        at.hessian(k, a) -= times_z * x[a];
      }
      at.hessian(k, k) -= mean(sums.information(r, kTimesZSquared));
    }
  }

 private:
  /// Weighted sums over the nodes, with a lane for each node of a pack.
  template <class T>
  struct NodeSums {
    PackRow<T> score;                ///< s
    PackTriangle<T> score_products;  ///< s s'
    PackMatrix<T> information;       ///< Rows × `Power`: n p (1 - p) times that power of z.
  };

  template <class T>
  [[nodiscard]] CRTCEA_INLINE NodeSums<T> node_sums() const {
    return {model_->score_sums_.pack<T>(), PackTriangle<T>(model_->score_products_.pack<T>()),
            PackMatrix<T>(model_->row_information_.pack<T>(), kPowers)};
  }

  /// ℓ(z). Leaves each row's probability in the scratch space.
  template <class T>
  [[nodiscard]] CRTCEA_INLINE T log_joint(const T& z) const {
    const BinomialRows& rows = model_->rows_;
    const PackRow<T> probabilities = model_->probabilities_.pack<T>();
    T sum = -0.5 * z * z;
    for (int r = 0; r < count_; ++r) {
      const T log_odds = model_->offsets_[first_ + r] + sigma_ * z;
      const Sigmoid<T> s = sigmoid(log_odds);
      sum += rows.successes[first_ + r] * log_odds - rows.trials[first_ + r] * s.softplus;
      probabilities.set(r, s.probability);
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
  double sigma_;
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
      offsets_(rows_.x.cols()),
      scores_(penalty_.size(), rows_.starts.size() - 1),
      node_score_(1, static_cast<int>(penalty_.size())),
      score_sums_(1, static_cast<int>(penalty_.size())),
      score_products_(1, triangle_size(static_cast<int>(penalty_.size()))) {
  int largest = 0;
  for (Index i = 0; i < scores_.cols(); ++i) {
    largest = std::max(largest, rows_.starts[i + 1] - rows_.starts[i]);
  }
  probabilities_ = LaneTable(1, largest);
  row_information_ = LaneTable(1, kPowers * largest);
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
  offsets_.noalias() = rows_.x.transpose().lazyProduct(at.point.head(size() - 1));
  for (int i = 0; i < scores_.cols(); ++i) {
    runner_->check();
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
  at.value -= penalty(at.point);
  at.gradient -= penalty_.cwiseProduct(at.point);
  at.hessian.diagonal() -= penalty_;
  at.hessian.triangularView<Eigen::StrictlyUpper>() = at.hessian.transpose();
}

LogisticFit fit_logistic(BinomialRows rows, const VectorXd& penalty, int nodes, Runner& runner) {
  if (penalty.size() != rows.x.rows() + 1) throw InputError("Give a penalty for each parameter.");
  Logistic logistic(std::move(rows), penalty, nodes, runner);
  Newton newton(logistic);
  Evaluation at = newton.evaluate(logistic.start(1 / (1 + penalty[penalty.size() - 1])));
  const bool converged = newton.maximise(at, Newton::kExact);
  logistic.evaluate(at);
  return {at.point, InverseInformation(at).covariance(), at.value + logistic.penalty(at.point),
          logistic.cluster_scores(), converged};
}

// The trapezoid rule in z, a pack of people at a time. Its error is about exp(-2π² / σh) for a step
// h, from the poles of the logistic function.
MarginalProbability::MarginalProbability(const VectorXd& log_odds, double sigma) {
  const Index count = log_odds.size();
  VectorXd input = VectorXd::Zero(padded(static_cast<int>(count)));
  input.head(count) = log_odds;
  const double step = kMarginalStep / std::max(1.0, std::abs(sigma));
  const int half = static_cast<int>(kMarginalReach / step);
  const Eigen::ArrayXd z = Eigen::ArrayXd::LinSpaced(2 * half + 1, -half * step, half * step);
  const Eigen::ArrayXd weights = (-z.square() / 2 - kLogTwoPi / 2).exp() * step;
  for (Eigen::ArrayXd* result : {&value, &by_log_odds, &by_sigma}) result->resize(input.size());
  vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
    for (Index row = 0; row < input.size(); row += kLanes<T>) {
      T mean{};
      T mean_by_log_odds{};
      T mean_by_sigma{};
      for (Index j = 0; j < z.size(); ++j) {
        const T p = sigmoid<T>(load<T>(&input[row]) + sigma * z[j]).probability;
        mean += weights[j] * p;
        mean_by_log_odds += weights[j] * p * (1.0 - p);
        mean_by_sigma += weights[j] * z[j] * p * (1.0 - p);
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
