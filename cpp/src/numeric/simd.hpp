// Vector arithmetic whose width is chosen at run time.
//
// A kernel is a template on its number type T, written as if T were double. `vectorised` runs it
// with the widest pack of doubles that the processor has. Only the wrappers below are compiled
// for other instructions, with the kernel inlined into them, so the linker never has two versions
// of one function to choose between.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>

// As Visual Studio runs it, Clang has GCC's extensions but does not define __GNUC__.
#if defined(__GNUC__) || defined(__clang__)
#define CRTCEA_VECTOR_EXTENSIONS
#define CRTCEA_INLINE __attribute__((always_inline))
// Before a loop whose body is too long to gain from being unrolled.
#define CRTCEA_KEEP_LOOP _Pragma("GCC unroll 1")
// Before one whose body is so short that going round takes most of the time.
#define CRTCEA_UNROLL _Pragma("GCC unroll 4")
#else
#define CRTCEA_INLINE
#define CRTCEA_KEEP_LOOP
#define CRTCEA_UNROLL
#endif

namespace crtcea::detail {

/// The widest pack. Arrays that kernels read are padded to a multiple of it.
inline constexpr int kMaxLanes = 8;

constexpr int padded(int count) { return (count + kMaxLanes - 1) / kMaxLanes * kMaxLanes; }

/// `Bits` is the unsigned integer pack with T's layout, and `Unaligned` is T at any double's
/// address.
template <class T>
struct PackTypes {
  using Bits = std::uint64_t;
  using Unaligned = double;
};

#ifdef CRTCEA_VECTOR_EXTENSIONS
using Pack2 = double __attribute__((vector_size(16)));
using Pack4 = double __attribute__((vector_size(32)));
using Pack8 = double __attribute__((vector_size(64)));
template <>
struct PackTypes<Pack2> {
  using Bits = std::uint64_t __attribute__((vector_size(16)));
  using Unaligned __attribute__((aligned(8))) = Pack2;
};
template <>
struct PackTypes<Pack4> {
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  using Unaligned __attribute__((aligned(8))) = Pack4;
};
template <>
struct PackTypes<Pack8> {
  using Bits = std::uint64_t __attribute__((vector_size(64)));
  using Unaligned __attribute__((aligned(8))) = Pack8;
};
using PortablePack = Pack2;
#else
using PortablePack = double;
#endif

template <class T>
inline constexpr int kLanes = sizeof(T) / sizeof(double);  // NOLINT(bugprone-sizeof-expression)

template <class T>
CRTCEA_INLINE inline T load(const double* source) {
  T pack;
  std::memcpy(&pack, source, sizeof(T));
  return pack;
}

/// `memcpy` might change anything, so after it a kernel would read all its sizes and pointers
/// again.
template <class T>
CRTCEA_INLINE inline void store(double* target, const T& pack) {
  *reinterpret_cast<PackTypes<T>::Unaligned*>(target) = pack;
}

/// values[first], values[first + 1], ... Lanes from `end` on repeat the last value.
template <class T>
CRTCEA_INLINE inline T load_until(const double* values, int first, int end) {
  if (first + kLanes<T> <= end) return load<T>(values + first);
  std::array<double, kLanes<T>> lanes{};
  for (int j = 0; j < kLanes<T>; ++j) lanes[j] = values[std::min(first + j, end - 1)];
  return load<T>(lanes.data());
}

/// 0, 1, 2, ...
template <class T>
CRTCEA_INLINE inline T ramp() {
  static constexpr std::array<double, kMaxLanes> kRamp{0, 1, 2, 3, 4, 5, 6, 7};
  return load<T>(kRamp.data());
}

template <class T>
CRTCEA_INLINE inline double lane_of(const T& pack, int lane) {
  if constexpr (kLanes<T> == 1) {
    return pack;
  } else {
    return pack[lane];
  }
}

template <class T>
CRTCEA_INLINE inline double sum_lanes(const T& pack) {
  if constexpr (kLanes<T> == 1) {
    return pack;
  } else if constexpr (kLanes<T> == 2) {
    return pack[0] + pack[1];
  } else if constexpr (kLanes<T> == 4) {
    return sum_lanes(__builtin_shufflevector(pack, pack, 0, 1) +
                     __builtin_shufflevector(pack, pack, 2, 3));
  } else {
    return sum_lanes(__builtin_shufflevector(pack, pack, 0, 1, 2, 3) +
                     __builtin_shufflevector(pack, pack, 4, 5, 6, 7));
  }
}

enum class InstructionSet : std::uint8_t { portable, avx2, avx512 };

InstructionSet detect_instruction_set();

inline InstructionSet active_instruction_set() {
  static const InstructionSet active = detect_instruction_set();
  return active;
}

#if defined(CRTCEA_VECTOR_EXTENSIONS) && defined(__x86_64__)
#define CRTCEA_X86_DISPATCH

template <class Kernel>
[[gnu::target("avx2,fma"), gnu::flatten]] auto run_avx2(const Kernel& kernel) {
  return kernel(std::type_identity<Pack4>{});
}

template <class Kernel>
[[gnu::target("avx512f,avx512dq,avx512vl,fma"), gnu::flatten]] auto run_avx512(
    const Kernel& kernel) {
  return kernel(std::type_identity<Pack8>{});
}
#endif

/// Calls `kernel(std::type_identity<T>{})`. The kernel, and every function that takes or returns
/// a T, must be CRTCEA_INLINE: packs are passed differently under different instructions.
///
/// A build for a sanitizer can name one pack as CRTCEA_ONLY_PACK, and so compile each kernel once.
template <class Kernel>
auto vectorised(const Kernel& kernel) {
#ifdef CRTCEA_ONLY_PACK
  return kernel(std::type_identity<CRTCEA_ONLY_PACK>{});
#else
#ifdef CRTCEA_X86_DISPATCH
  if (active_instruction_set() == InstructionSet::avx512) return run_avx512(kernel);
  if (active_instruction_set() == InstructionSet::avx2) return run_avx2(kernel);
#endif
  return kernel(std::type_identity<PortablePack>{});
#endif
}

}  // namespace crtcea::detail
