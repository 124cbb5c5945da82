#pragma once

#include <tuple>

#include "arrays.hpp"
#include "crtcea/imputation.hpp"

namespace crtcea::python {

/// (name, values, role, category, weight) and (name, cluster, variables). They own the arrays.
using VariableTuple = std::tuple<std::string, Doubles, Role, int, double>;
using ArmTuple = std::tuple<std::string, Codes, std::vector<VariableTuple>>;

inline std::vector<ImputationData> data_of(const std::vector<ArmTuple>& arms) {
  std::vector<ImputationData> data;
  for (const auto& [arm, cluster, variables] : arms) {
    data.push_back({arm, span_of(cluster), {}});
    for (const auto& [name, values, role, category, weight] : variables) {
      data.back().variables.push_back({name, span_of(values), role, category, weight});
    }
  }
  return data;
}

}  // namespace crtcea::python
