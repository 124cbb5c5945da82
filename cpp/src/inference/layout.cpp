#include "inference/layout.hpp"

#include <algorithm>
#include <unordered_map>

namespace crtcea::detail {
namespace {

constexpr std::int64_t kAboveAnyLabel = 0x8000'0000;

Index all_people(const Completed& data) {
  Index people = 0;
  for (int arm = 0; arm < data.arms(); ++arm) people += data.grouping(arm).rows();
  return people;
}

}  // namespace

void SharedLayout::check(const Completed& data) const {
  const auto fits = [&](const Labels& labels) {
    return std::ssize(labels) == all_people(data) && std::ranges::min(labels) >= 0;
  };
  if (!fits(cell) || !fits(cluster) || !(site.empty() ? fits(period) : fits(site))) {
    throw InputError("Give everybody a cell, a cluster, and a site or a period, from 0 up.");
  }
}

Grouping grouping_of(const Labels& labels) {
  Grouping found{labels, Eigen::ArrayXd::Zero(labels.empty() ? 0 : std::ranges::max(labels) + 1)};
  for (const int label : labels) ++found.sizes[label];
  return found;
}

Labels numbered_within(Clusters outer, Clusters inner) {
  std::unordered_map<std::int64_t, std::int32_t> numbers;
  Labels found(inner.size());
  for (std::size_t row = 0; row < inner.size(); ++row) {
    const std::int64_t pair = (outer.empty() ? 0 : outer[row] * kAboveAnyLabel) + inner[row];
    found[row] = numbers.try_emplace(pair, static_cast<std::int32_t>(numbers.size())).first->second;
  }
  return found;
}

Eigen::ArrayXd all_totals(const Completed& data, const std::vector<CompletedArm>& arms,
                          int outcome) {
  Eigen::ArrayXd totals(all_people(data));
  for (int arm = 0, first = 0; arm < data.arms(); first += data.grouping(arm++).rows()) {
    totals.segment(first, data.grouping(arm).rows()) = data.total(arms[arm], arm, outcome);
  }
  return totals;
}

}  // namespace crtcea::detail
