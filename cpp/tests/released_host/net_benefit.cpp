// Imputes, fits and reports net benefit with no Python. For ../simulated_trial.csv it gives the
// estimate and standard error of
//
//     crtcea analyse ../simulated_trial.csv --auxiliary baseline --threshold 20000
#include <array>
#include <cmath>
#include <crtcea/crtcea.hpp>
#include <fstream>
#include <iostream>
#include <limits>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace {

constexpr double kThreshold = 20000;

struct Arm {
  std::map<std::string, std::int32_t> cluster_numbers;
  std::vector<std::int32_t> cluster;
  std::vector<double> cost;
  std::vector<double> qaly;
  std::vector<double> baseline;
};

/// Control and treatment, from a file whose columns start arm, cluster, cost, qaly, baseline.
std::array<Arm, 2> read_arms(const char* path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) throw crtcea::InputError(std::string("Cannot read ") + path);
  std::array<Arm, 2> arms;
  while (std::getline(file, line)) {
    std::istringstream row(line);
    std::string cell;
    std::getline(row, cell, ',');
    Arm& arm = cell == "control" ? arms[0] : arms[1];
    std::getline(row, cell, ',');
    const auto next = static_cast<std::int32_t>(arm.cluster_numbers.size());
    arm.cluster.push_back(arm.cluster_numbers.try_emplace(cell, next).first->second);
    for (std::vector<double>* column : {&arm.cost, &arm.qaly, &arm.baseline}) {
      std::getline(row, cell, ',');
      column->push_back(cell.empty() ? std::numeric_limits<double>::quiet_NaN() : std::stod(cell));
    }
  }
  return arms;
}

crtcea::ImputationData imputation_data(const std::string& name, const Arm& arm) {
  return {name,
          arm.cluster,
          {{"cost", arm.cost, crtcea::Role::cost},
           {"qaly", arm.qaly, crtcea::Role::effect},
           {"baseline", arm.baseline, crtcea::Role::auxiliary}}};
}

struct Pooled {
  double estimate = 0;
  double variance = 0;
};

/// Rubin's rules for an arm's net benefit, with the small-sample factor G / (G - 1).
Pooled net_benefit(const std::vector<crtcea::ArmFit>& fits) {
  const auto count = static_cast<double>(fits.size());
  const auto benefit = [](const crtcea::ArmFit& fit) {
    return kThreshold * fit.mean_effect - fit.mean_cost;
  };
  Pooled pooled;
  for (const crtcea::ArmFit& fit : fits) pooled.estimate += benefit(fit) / count;
  for (const crtcea::ArmFit& fit : fits) {
    const auto& v = fit.covariance;
    const double within = v[0][0] - 2 * kThreshold * v[0][1] + kThreshold * kThreshold * v[1][1];
    const double gap = benefit(fit) - pooled.estimate;
    pooled.variance += within * fit.clusters / (fit.clusters - 1) / count;
    if (count > 1) pooled.variance += (1 + 1 / count) * gap * gap / (count - 1);
  }
  return pooled;
}

}  // namespace

int main(int count, char** arguments) {  // NOLINT(misc-const-correctness)
  try {
    if (count != 2) throw crtcea::InputError("Usage: net_benefit TRIAL.csv");
    const std::array<Arm, 2> arms = read_arms(arguments[1]);
    const crtcea::RunControl control{.threads = 2};
    const crtcea::Imputations imputations =
        crtcea::impute({imputation_data("control", arms[0]), imputation_data("treatment", arms[1])},
                       {.imputations = 50, .seed = 0}, control);
    const auto fits = crtcea::fit_imputed(imputations, {}, control);

    const Pooled before = net_benefit(fits[0]);
    const Pooled after = net_benefit(fits[1]);
    std::cout.precision(15);
    std::cout << "net benefit " << after.estimate - before.estimate << "\nstandard error "
              << std::sqrt(before.variance + after.variance) << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
