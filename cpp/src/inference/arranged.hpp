// A host's arms, arranged for imputation and for the estimators as Python arranges a trial's.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "crtcea/net_benefit.hpp"
#include "inference/periods.hpp"

namespace crtcea::detail {

class ArrangedTrial {
 public:
  /// The arms' arrays must outlive it. Throws `InputError` if they make no design.
  ArrangedTrial(std::vector<ImputationData> arms, const Analysis& analysis,
                const Extensions& extensions);
  ArrangedTrial(const ArrangedTrial&) = delete;
  ArrangedTrial& operator=(const ArrangedTrial&) = delete;
  ~ArrangedTrial() = default;

  /// With the design's levels and auxiliaries, and any subgroups marked.
  [[nodiscard]] const std::vector<ImputationData>& arms() const { return arms_; }
  /// Null unless the arms share sites or clusters.
  [[nodiscard]] const SharedLayout* layout() const {
    return layout_.cell.empty() ? nullptr : &layout_;
  }
  /// Whether there are periods, and yet no cluster changes arm.
  [[nodiscard]] bool never_crosses() const { return never_crosses_; }
  /// Less what it says of the periods and the time since crossing, which are not the user's to
  /// mend.
  [[nodiscard]] Diagnostics for_user(int arm, Diagnostics report) const;

 private:
  /// Checks one of the lists of `Extensions`, and joins its entries.
  [[nodiscard]] Labels joined(const std::vector<Clusters>& by_arm, const std::string& name) const;
  [[nodiscard]] Clusters part(const Labels& labels, int arm) const;
  /// Gives an arm random intercepts for any `above` its clusters, its own levels, and any `below`.
  void nest(int arm, Clusters above, Clusters below);
  void arrange_sites(const Extensions& extensions);
  void arrange_periods(const Analysis& analysis, const Extensions& extensions);
  void add_auxiliaries(int arm, const Timetable& table, const std::array<Column, 2>& observed);
  void mark_subgroups(const std::vector<int>& places);
  void check_subgroups(const Analysis& analysis, const std::vector<int>& places) const;

  std::vector<ImputationData> arms_;
  std::vector<int> starts_{0};  ///< Of each arm's rows in the trial, and their end.
  SharedLayout layout_;
  bool never_crosses_ = false;
  /// By arm, the first of the design's own auxiliaries, and their end.
  std::vector<std::array<int, 2>> own_;
  std::deque<Labels> levels_;  ///< `arms_` points into these two.
  std::deque<std::vector<double>> columns_;
};

}  // namespace crtcea::detail
