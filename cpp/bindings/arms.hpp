#pragma once

#include <optional>
#include <tuple>
#include <utility>

#include "arrays.hpp"
#include "crtcea/imputation.hpp"

namespace crtcea::python {

/// The fields of `Variable` and of `ImputationData`, in their order. They own the arrays.
using AnswersTuple = std::pair<std::vector<Doubles>, std::vector<Doubles>>;
using VariableTuple =
    std::tuple<std::string, Doubles, Role, int, double, int, int,
               std::optional<std::pair<double, double>>, bool, AnswersTuple, Doubles>;
using ArmTuple = std::tuple<std::string, Codes, std::vector<VariableTuple>, Doubles, Doubles,
                            std::vector<std::pair<double, Doubles>>, std::vector<Codes>>;

inline Variable variable_of(const VariableTuple& given) {
  const auto& [name, values, role, category, price, visit, item, period, subgroup, answers, users] =
      given;
  Variable variable{name, span_of(values), role, category, price, visit, item, {}, subgroup};
  if (period) variable.period = Period{period->first, period->second};
  for (const Doubles& each : answers.first) variable.answers.levels.push_back(span_of(each));
  for (const Doubles& each : answers.second) variable.answers.utilities.push_back(span_of(each));
  variable.users = span_of(users);
  return variable;
}

inline std::vector<ImputationData> data_of(const std::vector<ArmTuple>& arms) {
  std::vector<ImputationData> data;
  for (const auto& [arm, cluster, variables, death, last_seen, own_times, subclusters] : arms) {
    data.push_back({arm, span_of(cluster), {}, span_of(death), span_of(last_seen)});
    for (const VariableTuple& each : variables) data.back().variables.push_back(variable_of(each));
    for (const auto& [planned, own] : own_times)
      data.back().own_times.push_back({planned, span_of(own)});
    for (const Codes& level : subclusters) data.back().subclusters.push_back(span_of(level));
  }
  return data;
}

}  // namespace crtcea::python
