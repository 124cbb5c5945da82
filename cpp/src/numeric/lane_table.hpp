#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "numeric/simd.hpp"

namespace crtcea::detail {

/// Neighbouring rows of a `LaneTable`, which a kernel treats as one row of packs.
template <class T, class Double = double>
class PackRow {
 public:
  explicit PackRow(Double* first) : first_(first) {}
  CRTCEA_INLINE T operator[](int column) const { return load<T>(at(column)); }
  CRTCEA_INLINE void set(int column, const T& value) const { store(at(column), value); }
  CRTCEA_INLINE void add(int column, const T& value) const { set(column, (*this)[column] + value); }
  CRTCEA_INLINE void set_zero(int columns) const {
    for (int column = 0; column < columns; ++column) set(column, T{});
  }
  /// The same row from `column` on.
  [[nodiscard]] PackRow from(int column) const { return PackRow(at(column)); }

 private:
  [[nodiscard]] Double* at(int column) const { return first_ + std::ptrdiff_t{column} * kMaxLanes; }
  Double* first_;
};

/// A table of zeros, stored eight rows at a time so that a pack of rows loads in one instruction.
/// A table of one row serves as scratch space, or as a set of running sums, for packs.
class LaneTable {
 public:
  LaneTable() = default;
  LaneTable(int rows, int columns)
      : columns_(columns), blocks_(static_cast<std::size_t>(padded(rows) / kMaxLanes) * columns) {}

  double& operator()(int row, int column) { return *(start(row) + column * kStride); }
  double operator()(int row, int column) const { return *(start(row) + column * kStride); }

  /// `row` is a multiple of T's width.
  template <class T>
  PackRow<T> pack(int row = 0) {
    return PackRow<T>(start(row));
  }
  template <class T>
  [[nodiscard]] PackRow<T, const double> pack(int row = 0) const {
    return PackRow<T, const double>(start(row));
  }

  /// Of a column's running sums.
  [[nodiscard]] double sum(int column) const {
    const auto& x = blocks_[column].lanes;
    return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]));
  }

  void set_zero() { std::ranges::fill(blocks_, Block{}); }

 private:
  static constexpr std::ptrdiff_t kStride = kMaxLanes;
  struct alignas(kMaxLanes * sizeof(double)) Block {
    std::array<double, kMaxLanes> lanes{};
  };

  [[nodiscard]] std::ptrdiff_t offset(int row) const {
    const auto lane =
        static_cast<int>(static_cast<unsigned>(row) % kMaxLanes);  // Then it is a mask.
    return (row - lane) * columns_ + lane;
  }
  double* start(int row) { return reinterpret_cast<double*>(blocks_.data()) + offset(row); }
  [[nodiscard]] const double* start(int row) const {
    return reinterpret_cast<const double*>(blocks_.data()) + offset(row);
  }

  std::ptrdiff_t columns_ = 0;
  std::vector<Block> blocks_;
};

}  // namespace crtcea::detail
