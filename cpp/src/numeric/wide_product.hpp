#pragma once

#include <cstddef>

namespace crtcea::detail {

/// y += factor A x, for A stored column by column.
struct Product {
  double* y;
  const double* a;
  const double* x;
  std::ptrdiff_t rows;
  std::ptrdiff_t columns;
  std::ptrdiff_t column_stride;  ///< From one column of A to the next.
  std::ptrdiff_t x_stride;
  double factor;
};

/// With fewer entries in A, a plain loop is quicker than `add_wide_product`.
inline constexpr std::ptrdiff_t kLeastWideProduct = 32;

/// Uses the widest packs that the processor has.
void add_wide_product(const Product& product);

}  // namespace crtcea::detail
