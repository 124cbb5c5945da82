#pragma once

#include <vector>

#include "crtcea/imputation.hpp"
#include "crtcea/model.hpp"

namespace crtcea {

/// One term of an outcome: a weight on a variable, given by its place in `ImputationData`.
struct Term {
  int variable = 0;
  double weight = 1;
};

/// A departure from missing at random: each imputed value y becomes scale·y + shift. A cost that
/// was never observed to be negative stops at 0.
struct Departure {
  int arm = 0;
  int variable = 0;
  double scale = 1;
  double shift = 0;
};

/// The model to fit to each completed data set. Its variables are in the same places in every arm.
struct Analysis {
  std::vector<Term> cost{{0}};
  std::vector<Term> effect{{1}};
  /// Means are standardised to these variables' values in all arms together.
  std::vector<int> cost_covariates;
  std::vector<int> effect_covariates;
  FitOptions fit;
  std::vector<Departure> departures;
  /// The yearly rates, from the second year on, that the terms' weights include. A weight is that
  /// of somebody who lives and keeps the planned visits, and these are needed to fit it to the
  /// others.
  double cost_discount = 0;
  double effect_discount = 0;
};

/// For each arm, the fit to each imputation, ready for Rubin's rules. An arm whose analysis uses no
/// imputed value has one fit. If any fit fails the call throws: none is dropped.
std::vector<std::vector<ArmFit>> fit_imputed(const Imputations& imputations,
                                             const Analysis& analysis = {},
                                             const RunControl& control = {});

}  // namespace crtcea
