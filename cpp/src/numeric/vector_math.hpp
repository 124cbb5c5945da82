// Elementary functions for packs of doubles (and for double), without branches or tables.
// They are good to a few units in the last place; cpp/tests compares them with <cmath>.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <numbers>

#include "numeric/simd.hpp"

namespace crtcea::detail::simd {

template <class To, class From>
CRTCEA_INLINE inline To bit_cast(const From& from) {
  To to;
  std::memcpy(&to, &from, sizeof(To));
  return to;
}

/// All ones in the lanes where something holds. Combine masks with &, | and ~.
template <class T>
using Mask = PackTypes<T>::Bits;

/// a < b, by the sign of a - b. GCC splits a true comparison of wide packs into scalars before it
/// knows which instructions the caller has.
template <class A, class B>
CRTCEA_INLINE inline auto less(const A& a, const B& b) {
  using Bits = Mask<decltype(a - b)>;
  return Bits{} - (bit_cast<Bits>(a - b) >> 63U);
}

template <class T, class Bits>
CRTCEA_INLINE inline T select(const Bits& mask, const T& holds, const T& otherwise) {
  return bit_cast<T>((bit_cast<Mask<T>>(holds) & mask) | (bit_cast<Mask<T>>(otherwise) & ~mask));
}

template <class T>
CRTCEA_INLINE inline bool any(const Mask<T>& mask) {
  return sum_lanes(select(mask, T{} + 1.0, T{})) > 0;
}

template <class T, class Floor>
CRTCEA_INLINE inline T max(const T& x, const Floor& floor) {
  return select<T>(less(x, floor), T{} + floor, x);
}

template <class T, class Ceiling>
CRTCEA_INLINE inline T min(const T& x, const Ceiling& ceiling) {
  return select<T>(less(x, ceiling), x, T{} + ceiling);
}

template <class T>
CRTCEA_INLINE inline T abs(const T& x) {
  return bit_cast<T>(bit_cast<Mask<T>>(x) << 1U >> 1U);
}

template <class T>
CRTCEA_INLINE inline T sqrt(T x) {
  if constexpr (kLanes<T> == 1) {
    return std::sqrt(x);
  } else {
    for (int lane = 0; lane < kLanes<T>; ++lane) x[lane] = std::sqrt(x[lane]);
    return x;
  }
}

/// c[0] + c[1] x + ..., as two interleaved Horner sums so that they overlap in the processor.
template <class T, std::size_t N>
CRTCEA_INLINE inline T polynomial(const T& x, const std::array<double, N>& c) {
  static_assert(N % 2 == 0);
  const T square = x * x;
  T even = T{} + c[N - 2];
  T odd = T{} + c[N - 1];
  for (std::size_t j = N - 2; j > 0; j -= 2) {
    even = even * square + c[j - 2];
    odd = odd * square + c[j - 1];
  }
  return even + x * odd;
}

/// Adding it leaves a double's nearest integer in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;
/// log 2 in two parts, the first short enough that its integer multiples are exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

template <class T>
struct Exponential {
  T value;      ///< exp(x)
  T minus_one;  ///< exp(x) - 1, with full relative precision near x = 0
};

/// For |x| <= 700. With x = n log 2 + r, exp(x) is 2^n times the Taylor series in r.
template <class T>
CRTCEA_INLINE inline Exponential<T> exponential(const T& x) {
  static constexpr auto kTaylor = [] {
    std::array<double, 12> c{0.5};
    for (std::size_t j = 1; j < c.size(); ++j) c[j] = c[j - 1] / static_cast<double>(j + 2);
    return c;
  }();
  using Bits = PackTypes<T>::Bits;
  const T shifted = x * std::numbers::log2e + kRounder;
  const T n = shifted - kRounder;
  const T r = x - n * kLn2High - n * kLn2Low;
  const T power = bit_cast<T>((bit_cast<Bits>(shifted) + 1023U) << 52U);
  const T rest = power * (r + r * r * polynomial(r, kTaylor));
  return {power + rest, (power - 1.0) + rest};
}

/// exp(x) for any x, held between exp(-300) and exp(300) so that its products stay normal.
template <class T>
CRTCEA_INLINE inline T exp(const T& x) {
  return exponential(min(max(x, -300.0), 300.0)).value;
}

/// For positive normal x. With x = 2^n m and m near 1, log m = 2 atanh((m - 1) / (m + 1)).
template <class T>
CRTCEA_INLINE inline T log(const T& x) {
  static constexpr auto kAtanh = [] {
    std::array<double, 10> c{};
    for (std::size_t j = 0; j < c.size(); ++j) c[j] = 2.0 / static_cast<double>(2 * j + 1);
    return c;
  }();
  using Bits = PackTypes<T>::Bits;
  const Bits exponent = bit_cast<Bits>(x * std::numbers::sqrt2) >> 52U;
  const T n = bit_cast<T>(exponent | bit_cast<std::uint64_t>(kRounder)) - (kRounder + 1023.0);
  const T m = bit_cast<T>(bit_cast<Bits>(x) - ((exponent - 1023U) << 52U));
  const T s = (m - 1.0) / (m + 1.0);
  return n * kLn2High + (s * polynomial(s * s, kAtanh) + n * kLn2Low);
}

/// Sets out[i] = f(in[i]) a pack at a time; `in` and `out` may be the same. `f` takes any T.
template <class Function>
void transform(const double* in, double* out, std::ptrdiff_t count, const Function& f) {
  vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
    std::ptrdiff_t i = 0;
    for (; i + kLanes<T> <= count; i += kLanes<T>) store(out + i, f(load<T>(in + i)));
    for (; i < count; ++i) out[i] = f(in[i]);
  });
}

inline void log_each(const double* in, double* out, std::ptrdiff_t count) {
  transform(in, out, count, [](const auto& x) CRTCEA_INLINE { return simd::log(x); });
}

inline void exp_each(const double* in, double* out, std::ptrdiff_t count) {
  transform(in, out, count, [](const auto& x) CRTCEA_INLINE { return simd::exp(x); });
}

}  // namespace crtcea::detail::simd
