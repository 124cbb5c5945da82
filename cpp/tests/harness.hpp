// A test runner that needs nothing but a compiler, so that `make test` does not either.
#pragma once

#include <cmath>
#include <source_location>
#include <string>

namespace crtcea::test {

/// Returns true, so that it can initialise a variable.
bool add_test(const char* name, void (*body)()) noexcept;

/// Ends the current test, as a failure, unless `holds`.
void check(bool holds, const std::string& detail = "",
           std::source_location where = std::source_location::current());

void check_near(double found, double expected, double tolerance,
                std::source_location where = std::source_location::current());

/// `work` must throw an `Error` whose message has `words` in it.
template <class Error, class Work>
void check_throws(const Work& work, const std::string& words,
                  std::source_location where = std::source_location::current()) {
  std::string message = "nothing was thrown";
  try {
    work();
  } catch (const Error& error) {
    message = error.what();
  }
  check(message.find(words) != std::string::npos, message, where);
}

/// The running mean of independent values, with its standard error.
class Average {
 public:
  void add(double x) {
    ++count_;
    sum_ += x;
    squares_ += x * x;
  }
  [[nodiscard]] double mean() const { return sum_ / count_; }
  [[nodiscard]] double variance() const { return squares_ / count_ - mean() * mean(); }
  [[nodiscard]] double se() const { return std::sqrt(variance() / count_); }

 private:
  double count_ = 0;
  double sum_ = 0;
  double squares_ = 0;
};

}  // namespace crtcea::test

#define TEST(name)                                                  \
  void name();                                                      \
  const bool name##_added = crtcea::test::add_test(#name, &(name)); \
  void name()
