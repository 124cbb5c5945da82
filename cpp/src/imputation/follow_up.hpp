#pragma once

#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "crtcea/imputation.hpp"
#include "numeric/columns.hpp"

namespace crtcea::detail {

inline constexpr double kNever = std::numeric_limits<double>::infinity();

/// When each person had one visit.
struct Clock {
  double planned = 0;
  const Eigen::ArrayXd* own = nullptr;

  double operator()(int row) const { return own != nullptr ? (*own)[row] : planned; }
};

/// Each person's own span of a variable's period. Nobody dies in one that has no time, or time 0.
struct Span {
  Clock start{-kNever};
  Clock end{-kNever};

  /// Whether the value is 0 because of that death.
  [[nodiscard]] bool is_after(double death, int row) const { return death <= start(row); }
  /// Whether the person lived to its end.
  [[nodiscard]] bool is_lived(double death, int row) const { return death > end(row); }
  /// Whether they died during it.
  [[nodiscard]] bool holds(double death, int row) const {
    return !is_after(death, row) && !is_lived(death, row);
  }
};

/// One arm's visit times, deaths and censoring, in years from randomisation.
class FollowUp {
 public:
  /// Throws `InputError` for a time that cannot be one.
  explicit FollowUp(const ImputationData& data);

  /// These point into this object.
  [[nodiscard]] Clock at(double planned) const;
  [[nodiscard]] Span span(const std::optional<Period>& period) const;
  /// The last visit, which is `kNever` if no variable has a time.
  [[nodiscard]] Clock horizon() const { return at(times.back()); }

  /// Whether anybody's weights can differ from the planned ones.
  [[nodiscard]] bool is_personal() const { return !own_times_.empty() || death.size() > 0; }
  /// The rows of those who are dead by their last visit, given these times of death.
  [[nodiscard]] std::vector<int> dying(const Eigen::ArrayXd& deaths) const;

  /// 0, and then every planned start and end in rising order.
  std::vector<double> times;
  /// `kNever` for those who are not known to have died. Empty if no deaths were given.
  Eigen::ArrayXd death;
  /// The rows of those whose survival to their last visit is unknown.
  std::vector<int> censored;
  /// `kNever` for all but those. Empty if there are none.
  Eigen::ArrayXd last_seen;

 private:
  void read_censoring(const ImputationData& data);

  std::vector<std::pair<double, Eigen::ArrayXd>> own_times_;
};

}  // namespace crtcea::detail
