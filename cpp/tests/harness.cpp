#include "harness.hpp"

#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string_view>
#include <utility>
#include <vector>

namespace crtcea::test {
namespace {

std::vector<std::pair<std::string_view, void (*)()>>& all_tests() {
  static std::vector<std::pair<std::string_view, void (*)()>> tests;
  return tests;
}

}  // namespace

bool add_test(const char* name, void (*body)()) noexcept {
  all_tests().emplace_back(name, body);
  return true;
}

void check(bool holds, const std::string& detail, std::source_location where) {
  if (holds) return;
  throw std::logic_error(where.file_name() + (":" + std::to_string(where.line())) + ": " + detail);
}

void check_near(double found, double expected, double tolerance, std::source_location where) {
  if (std::abs(found - expected) <= tolerance) return;
  std::ostringstream detail;
  detail.precision(17);
  detail << found << " is not within " << tolerance << " of " << expected;
  check(false, detail.str(), where);
}

}  // namespace crtcea::test

/// Runs every test, or those whose names have the one argument in them.
int main(int count, char** arguments) {  // NOLINT(misc-const-correctness)
  int passed = 0;
  int failed = 0;
  for (const auto& [name, body] : crtcea::test::all_tests()) {
    if (count > 1 && name.find(arguments[1]) == std::string_view::npos) continue;
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << "FAILED " << name << "\n  " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
