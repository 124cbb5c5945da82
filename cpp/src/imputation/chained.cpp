// Single-level imputation by chained equations, on sums.
//
// The chain's state is each pattern's cross-products of the completed [X, Y]. A response's turn
// draws its Bayesian regression on all else from the patterns that observe it. In each pattern that
// lacks it, the new values are X·coefficients + noise, whose cross-products follow from a root of
// the other columns' cross-products, with no need of the rows.
#include <algorithm>

#include "imputation/chain.hpp"

namespace crtcea::detail {
namespace {

class ChainedEquations final : public Chain {
 public:
  ChainedEquations(const PatternSums& data, Random random)
      : data_(&data),
        random_(random),
        size_(data.k + data.p),
        total_(size_, size_),
        work_(size_, size_),
        root_(size_, size_),
        coefficients_(VectorXd::Zero(size_)),
        values_(size_),
        factor_(data.p, data.p) {
    for (const Pattern& pattern : data.patterns) completed_.push_back(pattern.cross);
    // The dispersed start: missing values about a standard Normal mean, with a Lognormal SD.
    for (int a = 0; a < data.p; ++a) {
      coefficients_[0] = random_.normal();
      impute(a, std::exp(random_.normal()));
    }
  }

  void advance() override {
    for (int a = 0; a < data_->p; ++a) {
      total_.setZero();
      bool incomplete = false;
      for (std::size_t g = 0; g < completed_.size(); ++g) {
        if (observes(g, a)) total_ += completed_[g];
        incomplete = incomplete || !observes(g, a);
      }
      if (incomplete) impute(a, regress(data_->k + a, size_));
    }
  }

  /// Linear chained equations share one joint Normal model. Its parameters are drawn from the
  /// completed sums, each response given those before it.
  void read(Draw& draw) override {
    const int k = data_->k;
    total_.setZero();
    for (const MatrixXd& cross : completed_) total_ += cross;
    draw.coefficients.resize(k, data_->p);
    factor_.setZero();
    for (int a = 0; a < data_->p; ++a) {
      factor_(a, a) = regress(k + a, k + a);
      draw.coefficients.col(a) = coefficients_.head(k);
      for (int b = 0; b < a; ++b) {
        draw.coefficients.col(a) += coefficients_[k + b] * draw.coefficients.col(b);
        factor_.row(a) += coefficients_[k + b] * factor_.row(b);
      }
    }
    draw.within.noalias() = factor_.lazyProduct(factor_.transpose());
  }

 private:
  [[nodiscard]] bool observes(std::size_t g, int response) const {
    const Pattern& pattern = data_->patterns[g];
    return std::ranges::find(pattern.order, response) - pattern.order.begin() < pattern.observed;
  }

  /// Puts in `root_` a root of the columns of `cross` before `end`, other than `variable`, with at
  /// most `most` rows. Dependent columns start no row.
  Index take_root(const MatrixXd& cross, Index variable, Index end, double most) {
    work_ = cross;
    work_.row(variable).setZero();
    work_.col(variable).setZero();
    return semidefinite_root(work_, end, static_cast<Index>(most), kAliasedMeanSquare * cross(0, 0),
                             root_);
  }

  /// Draws `coefficients_` for column `variable` of `total_` on the other columns before `end`,
  /// under the prior 1/σ², and returns σ. A dependent column gets 0.
  double regress(Index variable, Index end) {
    const double rows = total_(0, 0);
    const Index rank = take_root(total_, variable, end, std::max(1.0, rows - kLeastResidualDf));
    const auto lead = [&](Index row) {
      Index column = row;
      while (root_(row, column) == 0) ++column;
      return column;
    };
    for (Index row = 0; row < rank; ++row) {
      const Index c = lead(row);
      values_[row] =
          (total_(c, variable) - root_.col(c).head(row).dot(values_.head(row))) / root_(row, c);
    }
    const double squares =
        std::max(total_(variable, variable) - values_.head(rank).squaredNorm(), 0.0);
    const double sigma = std::sqrt((squares + kNugget * rows) /
                                   random_.chi_squared(rows - static_cast<double>(rank)));
    coefficients_.setZero();
    for (Index row = rank - 1; row >= 0; --row) {
      const double rest = root_.row(row).head(end).dot(coefficients_.head(end));
      coefficients_[lead(row)] =
          (values_[row] + sigma * random_.normal() - rest) / root_(row, lead(row));
    }
    return sigma;
  }

  void impute(int response, double sigma) {
    const Index variable = data_->k + response;
    for (std::size_t g = 0; g < completed_.size(); ++g) {
      if (observes(g, response)) continue;
      MatrixXd& cross = completed_[g];
      const double rows = cross(0, 0);
      const Index rank = take_root(cross, variable, size_, rows);
      for (Index row = 0; row < rank; ++row) {
        values_[row] = root_.row(row).dot(coefficients_) + sigma * random_.normal();
      }
      for (Index c = 0; c < size_; ++c) {
        cross(c, variable) = cross(variable, c) = root_.col(c).head(rank).dot(values_.head(rank));
      }
      const double spare = rows - static_cast<double>(rank);
      cross(variable, variable) = values_.head(rank).squaredNorm() +
                                  (spare > 0 ? sigma * sigma * random_.chi_squared(spare) : 0);
    }
  }

  const PatternSums* data_;
  Random random_;
  Index size_;
  std::vector<MatrixXd> completed_;
  MatrixXd total_;
  MatrixXd work_;
  MatrixXd root_;
  VectorXd coefficients_;
  VectorXd values_;
  MatrixXd factor_;  ///< Cholesky factor of Σ.
};

}  // namespace

std::unique_ptr<Chain> chained_equations(const PatternSums& data, Random random) {
  return std::make_unique<ChainedEquations>(data, random);
}

}  // namespace crtcea::detail
