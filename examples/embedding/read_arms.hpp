// The host's own data, which here come from a plain CSV file.
#pragma once

#include <array>
#include <cstdint>
#include <fstream>
#include <limits>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

struct Arm {
  std::string name;
  std::map<std::string, std::int32_t> cluster_numbers;
  std::vector<std::int32_t> cluster;
  std::vector<double> cost;
  std::vector<double> qaly;
  std::vector<double> baseline;
};

/// Control and treatment, from a file whose columns start arm, cluster, cost, qaly, baseline.
inline std::array<Arm, 2> read_arms(const char* path) {
  std::ifstream file(path);
  std::string line;
  if (!std::getline(file, line)) throw std::runtime_error(std::string("Cannot read ") + path);
  std::array<Arm, 2> arms{{{"control"}, {"treatment"}}};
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
