#pragma once

#include <array>
#include <vector>

#include "model/design.hpp"
#include "model/likelihood.hpp"

namespace crtcea::detail {

/// One arm, checked and standardised, with its likelihood. Inside, cost is divided by its SD and
/// everything else is centred as well, so that no tolerance or start depends on units.
class ArmModel {
 public:
  ArmModel(const ArmData& data, const FitOptions& options, Runner& runner);

  /// Moment estimates, and a point of another correlation and spread.
  [[nodiscard]] std::array<VectorXd, 2> starts() const;
  /// In the data's units. The two-part model's zero part is not among them.
  [[nodiscard]] Parameters parameters(const VectorXd& point) const;
  /// What changing back to the data's units adds to the log-likelihood.
  [[nodiscard]] double log_jacobian() const;
  [[nodiscard]] bool is_two_part() const { return !positive.empty(); }

  Link link;
  Standardiser cost_scale;
  Standardiser effect_scale;
  Grouping grouping;
  std::vector<int> positive;  ///< The rows with a positive cost, if the model is two-part.
  Grouping cost_grouping;     ///< Of the rows that the cost distribution describes.
  VectorXd centred_cost;
  Design cost_design;
  Design effect_design;
  Likelihood likelihood;

 private:
  [[nodiscard]] std::unique_ptr<CostPart> cost_part(Column cost, const FitOptions& options) const;
  [[nodiscard]] Regression effect_part(Column effect) const;
};

/// Throws `InputError` unless the model exists, with cost covariates if `adjusted`.
void check_options(const FitOptions& options, bool adjusted);

/// The cost distribution and link that the options name.
std::unique_ptr<CostPart> make_cost_part(CostRows rows, const FitOptions& options);

inline constexpr const char* kNegativeCosts =
    "Gamma and Lognormal costs cannot be negative, but some are. Correct them, or use the Normal "
    "cost model.";

}  // namespace crtcea::detail
