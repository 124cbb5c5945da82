// The Cholesky routines against plain products, at sizes on each side of every pack's width.
#include "harness.hpp"
#include "numeric/linear_algebra.hpp"
#include "numeric/random.hpp"

namespace crtcea::test {
namespace {

using namespace detail;

MatrixXd uniforms(Index rows, Index columns) {
  Random random({static_cast<std::uint64_t>(rows), static_cast<std::uint64_t>(columns)});
  MatrixXd x(rows, columns);
  for (double& entry : x.reshaped()) entry = random.uniform() - 0.5;
  return x;
}

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a.lazyProduct(b); }

void check_same(const MatrixXd& found, const MatrixXd& expected) {
  check_near((found - expected).norm(), 0, 1e-11 * expected.norm());
}

TEST(a_product_changes_its_own_rows_and_no_others) {
  const MatrixXd a = uniforms(90, 40);
  const MatrixXd x = uniforms(2, 40);
  for (Index rows = 1; rows < 89; ++rows) {
    MatrixXd y = uniforms(90, 1);
    MatrixXd expected = y;
    expected.middleRows(1, rows) -= 3 * times(a.middleRows(1, rows), x.row(1).transpose());
    add_product(y.col(0).segment(1, rows), a.middleRows(1, rows), x.row(1), -3);
    check_same(y, expected);
  }
}

TEST(factors_inverses_and_solves_undo_their_products) {
  for (const Index n : {1, 2, 5, 9, 17, 43}) {
    const MatrixXd x = uniforms(n, 2 * n);
    const MatrixXd a = times(x, x.transpose());
    MatrixXd l = MatrixXd::Zero(n, n);
    add_outer_products(l, x);
    check(cholesky(l, n));
    check_same(times(l, l.transpose()), a);
    MatrixXd inverse(n, n);
    invert_from_factor(l, inverse, n);
    check_same(times(inverse, a), MatrixXd::Identity(n, n));

    const MatrixXd start = uniforms(11, n);
    MatrixXd rows = start;
    multiply_lower_each(l, rows);
    check_same(rows, times(start, l.transpose()));
    solve_lower_each(l, rows);
    check_same(rows, start);
    solve_upper_each(l, rows);
    check_same(times(rows, l), start);
    multiply_upper_each(l, rows);
    check_same(rows, start);
  }
}

TEST(a_semidefinite_root_skips_dependent_columns) {
  MatrixXd x = uniforms(30, 20);
  x.col(3) = x.col(0) - x.col(2);
  x.col(11).setZero();
  MatrixXd a = times(x.transpose(), x);
  MatrixXd root(20, 20);
  check(semidefinite_root(a, 20, 20, 1e-9, root) == 18);
  check_same(times(root.topRows(18).transpose(), root.topRows(18)), times(x.transpose(), x));
}

}  // namespace
}  // namespace crtcea::test
