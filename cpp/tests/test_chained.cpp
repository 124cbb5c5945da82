#include <Eigen/Cholesky>

#include "harness.hpp"
#include "imputation/chain.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

using namespace detail;

/// Least squares of column `target` on the other columns, over some rows.
struct LeastSquares {
  LeastSquares(const MatrixXd& table, const std::vector<int>& rows, Index target) {
    for (Index c = 0; c < table.cols(); ++c) {
      if (c != target) columns.push_back(c);
    }
    const MatrixXd x = table(rows, columns);
    const VectorXd y = table.col(target)(rows);
    factor.compute(x.transpose().lazyProduct(x));
    coefficients = factor.solve(x.transpose().lazyProduct(y));
    squares = (y - x.lazyProduct(coefficients)).squaredNorm();
    df = static_cast<double>(x.rows() - x.cols());
  }

  Eigen::LLT<MatrixXd> factor;
  std::vector<Index> columns;
  VectorXd coefficients;
  double squares;
  double df;
};

/// One turn of chained equations as textbooks give it, on the rows.
void impute_column(MatrixXd& table, const MatrixXd& original, Index target, Random& random) {
  std::vector<int> observed;
  std::vector<int> missing;
  for (int row = 0; row < table.rows(); ++row) {
    (std::isnan(original(row, target)) ? missing : observed).push_back(row);
  }
  const LeastSquares fit(table, observed, target);
  const double sigma = std::sqrt(fit.squares / random.chi_squared(fit.df));
  VectorXd noise(fit.coefficients.size());
  for (double& z : noise) z = sigma * random.normal();
  const VectorXd drawn = fit.coefficients + fit.factor.matrixU().solve(noise);
  for (const int row : missing) {
    table(row, target) = table(row, fit.columns).dot(drawn) + sigma * random.normal();
  }
}

TEST(chained_equations_on_sums_match_those_on_rows) {
  constexpr int kRows = 40;
  Random random({21});
  MatrixXd original = MatrixXd::Ones(kRows, 5);  // Intercept, x, and three responses.
  for (int row = 0; row < kRows; ++row) {
    for (int c = 1; c < 5; ++c) original(row, c) = 0.6 * original(row, c - 1) + random.normal();
    if (row % 3 == 0) original(row, 2) = kNaN;
    if (row % 7 == 1) original(row, 3) = kNaN;
    if (row == 5) original(row, 4) = kNaN;
  }
  const PatternSums sums(
      {original.leftCols(2), original.rightCols(3), std::vector<std::int32_t>(kRows), 1, 3});
  const auto chain = chained_equations(sums, Random({22}));
  MatrixXd table = original.array().isNaN().select(0.0, original);
  std::vector<int> everyone(kRows);
  for (int row = 0; row < kRows; ++row) everyone[row] = row;

  // The first response's slope on x and its residual variance, given completed data, have means
  // in closed form; the slope's second moment does too.
  std::array<Average, 3> differences;
  Draw draw;
  for (int kept = 0; kept < 3000; ++kept) {
    for (int sweep = 0; sweep < 5; ++sweep) {
      chain->advance();
      for (Index c = 2; c < 5; ++c) impute_column(table, original, c, random);
    }
    chain->read(draw);
    const LeastSquares fit(table.leftCols(3), everyone, 2);
    const double variance = fit.squares / (fit.df - 2);
    const double spread = variance * fit.factor.solve(Eigen::Vector2d(0, 1))[1];
    const double centre = 0.6;
    differences[0].add(draw.coefficients(1, 0) - fit.coefficients[1]);
    differences[1].add(draw.within(0, 0) - variance);
    differences[2].add(std::pow(draw.coefficients(1, 0) - centre, 2) -
                       std::pow(fit.coefficients[1] - centre, 2) - spread);
  }
  for (const Average& difference : differences) {
    check_near(difference.mean(), 0, 4 * difference.se());
  }
}

}  // namespace
}  // namespace crtcea::test
