#include "numeric/simd.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include "crtcea/errors.hpp"
#include "crtcea/run.hpp"

namespace crtcea {
namespace {

constexpr std::array<std::string_view, 3> kNames{"portable", "avx2", "avx512"};

#ifdef CRTCEA_X86_DISPATCH

/// EAX, EBX, ECX and EDX. `__builtin_cpu_supports` would need a library that Clang does not link on
/// Windows.
std::array<unsigned, 4> cpuid(unsigned leaf) {
  std::array<unsigned, 4> r{};
  __asm__("cpuid" : "=a"(r[0]), "=b"(r[1]), "=c"(r[2]), "=d"(r[3]) : "a"(leaf), "c"(0));
  return r;
}

/// XCR0, which has a bit for each kind of register that the system saves. It can be read only once
/// OSXSAVE is known to be set, so it is volatile.
unsigned saved_registers() {
  std::array<unsigned, 2> r{};
  __asm__ volatile("xgetbv" : "=a"(r[0]), "=d"(r[1]) : "c"(0));
  return r[0];
}

detail::InstructionSet widest_supported() {
  constexpr unsigned kFmaOsxsaveAvx = 1U << 12U | 1U << 27U | 1U << 28U;
  constexpr unsigned kAvx2 = 1U << 5U;
  constexpr unsigned kAvx512FDqVl = 1U << 16U | 1U << 17U | 1U << 31U;
  constexpr unsigned kUpTo256Bits = 0x06;
  constexpr unsigned kUpTo512Bits = 0xe6;
  const auto has = [](unsigned word, unsigned mask) { return (word & mask) == mask; };
  if (cpuid(0)[0] >= 7 && has(cpuid(1)[2], kFmaOsxsaveAvx)) {
    const unsigned features = cpuid(7)[1];
    const unsigned saved = saved_registers();
    if (has(features, kAvx2 | kAvx512FDqVl) && has(saved, kUpTo512Bits))
      return detail::InstructionSet::avx512;
    if (has(features, kAvx2) && has(saved, kUpTo256Bits)) return detail::InstructionSet::avx2;
  }
  return detail::InstructionSet::portable;
}

#else

detail::InstructionSet widest_supported() { return detail::InstructionSet::portable; }

#endif

}  // namespace

detail::InstructionSet detail::detect_instruction_set() {
  const char* wanted = std::getenv("CRTCEA_SIMD");  // NOLINT(concurrency-mt-unsafe): read once
  if (wanted == nullptr || *wanted == '\0') return widest_supported();
  const auto found = std::ranges::find(kNames, wanted) - kNames.begin();
  if (found == std::ssize(kNames)) {
    throw InputError(std::string("The environment variable CRTCEA_SIMD is '") + wanted +
                     "'. Unset it, or set it to portable, avx2 or avx512.");
  }
  return std::min(widest_supported(), static_cast<InstructionSet>(found));
}

std::string_view instruction_set() {
  return kNames.at(static_cast<std::size_t>(detail::active_instruction_set()));
}

}  // namespace crtcea
