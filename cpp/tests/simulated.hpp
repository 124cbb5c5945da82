#pragma once

#include <limits>
#include <vector>

#include "crtcea/crtcea.hpp"
#include "numeric/random.hpp"

namespace crtcea::test {

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// A simulated arm with Gamma costs and one covariate.
struct SimulatedArm {
  explicit SimulatedArm(int clusters = 9, double missing = 0, double zeros = 0) {
    detail::Random random({7});
    for (int i = 0; i < clusters; ++i) {
      const double level = std::exp(0.3 * random.normal());
      for (int j = 0; j < 1 + 5 * i % 17; ++j) {
        cluster.push_back(i);
        half.push_back(i == 0 ? 0 : 2 * i - j % 2);
        quarter.push_back(i == 0 ? 0 : 4 * i - j % 4);
        age.push_back(random.normal());
        const double amount = 50 * level * std::exp(0.2 * age.back()) * random.gamma(2);
        cost.push_back(random.uniform() < zeros ? 0 : amount);
        effect.push_back(0.8 - 1e-3 * cost.back() + 0.2 * random.normal());
        if (random.uniform() < missing) cost.back() = kNaN;
        if (random.uniform() < missing / 2) effect.back() = kNaN;
      }
    }
  }

  [[nodiscard]] ArmData complete() const { return {cost, effect, cluster}; }
  [[nodiscard]] ImputationData incomplete() const {
    return {
        "arm", cluster, {{"cost", cost, Role::cost}, {"qaly", effect, Role::effect}, {"age", age}}};
  }
  [[nodiscard]] ImputationData nested() const {
    ImputationData data = incomplete();
    data.subclusters = {half, quarter};
    return data;
  }

  std::vector<double> cost;
  std::vector<double> effect;
  std::vector<double> age;
  std::vector<std::int32_t> cluster;
  std::vector<std::int32_t> half;  ///< Of a cluster.
  std::vector<std::int32_t> quarter;
};

}  // namespace crtcea::test
