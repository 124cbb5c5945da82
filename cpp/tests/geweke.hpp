#pragma once

#include <algorithm>
#include <vector>

#include "harness.hpp"

namespace crtcea::test {

/// How a sampler's sweeps change each of some statistics, over the replicates of Geweke's test.
class Changes {
 public:
  void add(const std::vector<double>& before, const std::vector<double>& after) {
    differences_.resize(before.size());
    for (std::size_t j = 0; j < before.size(); ++j) differences_[j].add(after[j] - before[j]);
  }

  [[nodiscard]] double largest_z() const {
    double largest = 0;
    for (const Average& d : differences_) {
      check(std::isfinite(d.mean()));
      if (d.se() > 1e-9) largest = std::max(largest, std::abs(d.mean()) / d.se());
    }
    return largest;
  }

 private:
  std::vector<Average> differences_;
};

}  // namespace crtcea::test
