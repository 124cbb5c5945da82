#include "imputation/predictor_blocks.hpp"

#include <numeric>

namespace crtcea::detail {
namespace {

/// A predictor is conditional if over this share of its sum of squares is within clusters. Its
/// coefficients then have an autocorrelation of at most about one less this.
constexpr double kLeastWithinShare = 0.5;

/// X'X over people, and the same about their clusters' means.
struct PredictorScatter {
  explicit PredictorScatter(const PatternSums& data) : total(MatrixXd::Zero(data.k, data.k)) {
    MatrixXd sums = MatrixXd::Zero(data.k, data.smallest_units());
    for (int g = 0; g < std::ssize(data.patterns); ++g) {
      if (data.patterns[g].cluster_level) continue;
      total += data.patterns[g].cross.topLeftCorner(data.k, data.k);
      for (int i = 0; i < sums.cols(); ++i) {
        for (int j = 0; j < data.k; ++j) sums(j, i) += data.sums(i, data.first_column(g) + j);
      }
    }
    within = total;
    for (Index i = 0; i < sums.cols(); ++i) {
      if (sums(0, i) > 0) within -= sums.col(i).lazyProduct(sums.col(i).transpose()) / sums(0, i);
    }
  }

  MatrixXd total;
  MatrixXd within;
};

}  // namespace

PredictorBlocks predictor_blocks(const PatternSums& data, int least_to_split) {
  PredictorBlocks unsplit{std::vector<int>(data.k), {}};
  std::iota(unsplit.marginal.begin(), unsplit.marginal.end(), 0);
  if (data.p * data.k < least_to_split) return unsplit;

  const PredictorScatter scatter(data);
  MatrixXd spare = scatter.within;
  PredictorBlocks split;
  for (int j = 0; j < data.k; ++j) {
    const bool within = scatter.within(j, j) > kLeastWithinShare * scatter.total(j, j);
    (within ? split.conditional : split.marginal).push_back(j);
  }
  // Every combination of the conditional predictors must keep that share too, beyond what the
  // marginal ones explain. This matrix is then positive definite.
  for (const int i : split.conditional) {
    for (const int j : split.conditional) spare(i, j) -= kLeastWithinShare * scatter.total(i, j);
  }
  for (const int j : split.marginal) spare(j, j) += kAliasedMeanSquare * scatter.total(0, 0);
  return cholesky(spare, data.k) ? split : unsplit;
}

}  // namespace crtcea::detail
