#include "numeric/cross_products.hpp"

#include <algorithm>
#include <array>

namespace crtcea::detail {
namespace {

template <std::size_t Count>
using ColumnStarts = std::array<const double*, Count>;

/// So many columns from `first` on. Any beyond the last repeat it.
template <std::size_t Count>
ColumnStarts<Count> columns_from(const MatrixXd& x, Index first) {
  ColumnStarts<Count> columns{};
  for (const double*& column : columns) column = x.col(std::min(first++, x.cols() - 1)).data();
  return columns;
}

/// The sums over the rows of left[c] × right[r], each with its weight if there are `Weighted`. They
/// stay in registers, and each pack that is loaded serves several of them.
template <bool Weighted, std::size_t Left, std::size_t Right>
auto tile_of_sums(const ColumnStarts<Left>& left, const ColumnStarts<Right>& right,
                  const double* weights, Index rows) {
  std::array<std::array<double, Right>, Left> found{};
  const auto add_row = [&]<class T>(Index row, auto& sums, std::type_identity<T>) CRTCEA_INLINE {
    for (std::size_t c = 0; c < Left; ++c) {
      T factor = load<T>(left[c] + row);
      if constexpr (Weighted) factor *= load<T>(weights + row);
      for (std::size_t r = 0; r < Right; ++r) sums[c][r] += factor * load<T>(right[r] + row);
    }
  };
  vectorised([&]<class T>(std::type_identity<T> pack) CRTCEA_INLINE {
    std::array<std::array<T, Right>, Left> sums{};
    Index row = 0;
    for (; row + kLanes<T> <= rows; row += kLanes<T>) add_row(row, sums, pack);
    for (std::size_t c = 0; c < Left; ++c) {
      for (std::size_t r = 0; r < Right; ++r) found[c][r] = sum_lanes(sums[c][r]);
    }
    for (; row < rows; ++row) add_row(row, found, std::type_identity<double>{});
  });
  return found;
}

}  // namespace

void add_cross_products(MatrixXd& sum, const MatrixXd& x, const Eigen::ArrayXd& weights) {
  constexpr Index kAcross = 2;
  constexpr Index kDown = 4;
  for (Index left = 0; left < x.cols(); left += kAcross) {
    for (Index top = left; top < x.cols(); top += kDown) {
      const auto tile = tile_of_sums<true>(columns_from<kAcross>(x, left),
                                           columns_from<kDown>(x, top), weights.data(), x.rows());
      for (Index c = left; c < std::min(left + kAcross, x.cols()); ++c) {
        for (Index r = std::max(top, c); r < std::min(top + kDown, x.cols()); ++r) {
          sum(r, c) += tile[c - left][r - top];
        }
      }
    }
  }
}

MatrixXd cross_products(const MatrixXd& x, const Eigen::ArrayXd& weights) {
  MatrixXd sum = MatrixXd::Zero(x.cols(), x.cols());
  add_cross_products(sum, x, weights);
  return sum.selfadjointView<Eigen::Lower>();
}

MatrixXd cross_products(const MatrixXd& x) {
  return cross_products(x, Eigen::ArrayXd::Ones(x.rows()));
}

VectorXd column_products(const MatrixXd& x, const Eigen::ArrayXd& values) {
  constexpr Index kAtOnce = 8;
  VectorXd products(x.cols());
  for (Index first = 0; first < x.cols(); first += kAtOnce) {
    const auto tile = tile_of_sums<false>(ColumnStarts<1>{values.data()},
                                          columns_from<kAtOnce>(x, first), nullptr, x.rows());
    std::copy_n(tile[0].begin(), std::min(kAtOnce, x.cols() - first), &products[first]);
  }
  return products;
}

}  // namespace crtcea::detail
