#include "numeric/wide_product.hpp"

#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// Adds the rows from `first` on, in so many packs. Their sums stay in registers, and do not wait
/// for each other. A pack that would pass the last row moves up, and skips the rows it repeats.
template <class T, int Packs>
CRTCEA_INLINE inline void add_packs(const Product& p, std::ptrdiff_t first) {
  const auto wanted = [&](int pack) { return first + pack * kLanes<T>; };
  const auto start = [&](int pack) { return std::min(wanted(pack), p.rows - kLanes<T>); };
  std::array<T, Packs> sums{};
  for (std::ptrdiff_t c = 0; c < p.columns; ++c) {
    const double* column = p.a + c * p.column_stride;
    for (int i = 0; i < Packs; ++i) sums[i] += p.x[c * p.x_stride] * load<T>(column + start(i));
  }
  std::array<T, Packs> before{};
  for (int i = 0; i < Packs; ++i) before[i] = load<T>(p.y + start(i));
  for (int i = Packs - 1; i >= 0; --i) {
    const auto repeated = simd::less(ramp<T>(), static_cast<double>(wanted(i) - start(i)));
    store<T>(p.y + start(i), before[i] + simd::select<T>(repeated, T{}, p.factor * sums[i]));
  }
}

/// For at least a pack of rows.
template <class T>
CRTCEA_INLINE inline void add_rows(const Product& p) {
  constexpr int kMostPacks = 5;
  constexpr int kFewPacks = 2;
  for (std::ptrdiff_t first = 0; first < p.rows; first += kMostPacks * kLanes<T>) {
    if (p.rows - first > kFewPacks * kLanes<T>) {
      add_packs<T, kMostPacks>(p, first);
    } else {
      add_packs<T, kFewPacks>(p, first);
    }
  }
}

}  // namespace

void add_wide_product(const Product& product) {
  vectorised([product]<class T>(std::type_identity<T>) CRTCEA_INLINE {
    if (product.rows >= kLanes<T>) {
      add_rows<T>(product);
    } else if (product.rows >= kLanes<PortablePack>) {
      add_rows<PortablePack>(product);
    } else {
      add_rows<double>(product);
    }
  });
}

}  // namespace crtcea::detail
