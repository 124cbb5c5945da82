// A whole analysis with no Python. For ../simulated_trial.csv it gives the numbers of
//
//     crtcea analyse ../simulated_trial.csv --adjust effect=baseline --threshold 20000
#include <crtcea/crtcea.hpp>
#include <iostream>

#include "read_arms.hpp"

namespace {

crtcea::ImputationData variables_of(const Arm& arm) {
  return {arm.name,
          arm.cluster,
          {{"cost", arm.cost, crtcea::Role::cost},
           {"qaly", arm.qaly, crtcea::Role::effect},
           {"baseline", arm.baseline, crtcea::Role::auxiliary}}};
}

}  // namespace

int main(int count, char** arguments) {  // NOLINT(misc-const-correctness)
  try {
    if (count != 2) throw crtcea::InputError("Usage: net_benefit TRIAL.csv");
    const auto [control, treatment] = read_arms(arguments[1]);

    crtcea::AnalysisPlan plan;              // For the paper's model, set plan.estimand.
    plan.analysis.effect_covariates = {2};  // The place of "baseline" among the variables.
    plan.thresholds = {20000};
    const crtcea::AnalysisResult result =
        crtcea::analyse({variables_of(control), variables_of(treatment)}, plan, {.threads = 2});

    for (const std::string& warning : result.warnings) std::cerr << warning << '\n';
    const crtcea::PooledEstimate& benefit = result.net_benefit[0];
    std::cout.precision(15);
    std::cout << "net benefit " << benefit.estimate << "\nstandard error " << benefit.se
              << "\nlower limit " << benefit.lower << "\nupper limit " << benefit.upper
              << "\nchance of being cost-effective " << benefit.probability << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
