#pragma once

#include <string>
#include <vector>

#include "imputation/model.hpp"

namespace crtcea::detail {

/// The functions of a `Draw` by which convergence is judged: the coefficients, the log residual
/// SDs, the roots of the ICCs, and the correlations at every level. None has a heavy tail.
class Monitor {
 public:
  Monitor(const ImputationModel& model, bool multilevel);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// Writes one value for each name, `stride` apart. It may change `draw`.
  void record(Draw& draw, double* values, Index stride) const;

 private:
  const ImputationModel* model_;
  std::vector<std::string> names_;
};

}  // namespace crtcea::detail
