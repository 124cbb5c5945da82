#pragma once

#include <functional>
#include <string_view>

namespace crtcea {

/// How a call runs. Nothing here changes its result.
///
/// Both callbacks are optional and are called only on the calling thread, about every 50 ms.
/// An exception from either stops the run and passes to the caller.
struct RunControl {
  /// The most threads to use, the caller's included.
  int threads = 1;
  /// Receives the name of the current stage and the share of it that is done, from 0 to 1.
  std::function<void(std::string_view stage, double done)> progress;
  /// Return true to stop the run, which then throws `Cancelled`.
  std::function<bool()> cancelled;
};

/// The vector instructions in use: "avx512", "avx2" or "portable". It is the widest set that the
/// processor has, unless the environment variable CRTCEA_SIMD names a narrower one.
std::string_view instruction_set();

}  // namespace crtcea
