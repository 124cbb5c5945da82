#include <atomic>
#include <future>
#include <thread>

#include "harness.hpp"
#include "inference/standardised.hpp"
#include "numeric/parallel.hpp"
#include "simulated.hpp"

namespace crtcea::test {
namespace {

std::vector<double> mean_costs(const Imputations& imputations, int threads) {
  std::vector<double> means;
  for (const auto& arm : fit_imputed(imputations, {}, {.threads = threads})) {
    for (const ArmFit& fit : arm) means.push_back(fit.mean_cost);
  }
  return means;
}

std::vector<double> analyse(int threads) {
  const SimulatedArm first(9, 0.3);
  const SimulatedArm second(12, 0.3, 0.2);
  return mean_costs(
      impute({first.incomplete(), second.incomplete()}, {.imputations = 6}, {.threads = threads}),
      threads);
}

TEST(threads_change_no_bit) {
  const std::vector<double> serial = analyse(1);
  check(serial.size() == 12 && serial[0] != serial[1]);
  for (const int threads : {2, 3, 15}) check(analyse(threads) == serial);
}

TEST(threads_change_no_bit_with_subclusters) {
  const SimulatedArm arm(9, 0.3);
  const auto last = [&](int threads) {
    return impute({arm.nested()}, {.imputations = 6, .last_window = 150, .ranks = true},
                  {.threads = threads})
        .completed(0, 5);
  };
  check(last(3) == last(1));
}

TEST(threads_change_no_bit_of_the_standardised_means) {
  const SimulatedArm first(9, 0.3);
  SimulatedArm second(12, 0.3, 0.2);
  second.age[5] = kNaN;
  const auto summary = [&](int threads) {
    const Imputations imputations = impute({first.incomplete(), second.incomplete()},
                                           {.imputations = 6, .ranks = true}, {.threads = threads});
    std::vector<double> numbers;
    for (const auto& each : detail::standardised_means({imputations, {.cost_covariates = {2}}}, {},
                                                       {.threads = threads})) {
      numbers.insert(numbers.end(), {each.means[0], each.covariance(0, 3), each.df[0](0, 1)});
    }
    return numbers;
  };
  const std::vector<double> serial = summary(1);
  check(serial.size() == 18 && serial[0] != serial[3]);
  check(summary(3) == serial);
}

TEST(threads_of_a_host_may_call_at_once) {
  const SimulatedArm arm(9, 0.3);
  const Imputations shared = impute({arm.incomplete()}, {.imputations = 6});
  const auto work = [&] { return std::pair(analyse(2), mean_costs(shared, 2)); };
  std::vector<std::future<decltype(work())>> calls(4);
  for (auto& call : calls) call = std::async(std::launch::async, work);
  const auto alone = work();
  for (auto& call : calls) check(call.get() == alone);
}

TEST(threads_stop_on_cancellation_and_call_back_only_on_the_caller) {
  const SimulatedArm arm(9, 0.3);
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> elsewhere = false;
  bool burning_in = false;
  const RunControl control{.threads = 3,
                           .progress =
                               [&](std::string_view stage, double) {
                                 if (std::this_thread::get_id() != caller) elsewhere = true;
                                 burning_in = stage == "Burning in";
                               },
                           .cancelled = [&] { return burning_in; }};
  check_throws<Cancelled>(
      [&] { impute({arm.incomplete()}, {.chains = 8, .first_window = 200000}, control); },
      "cancelled");
  check(!elsewhere);
}

TEST(threads_report_the_first_failure) {
  for (const int threads : {1, 4}) {
    detail::Runner runner({.threads = threads});
    const auto task = [](int i) {
      if (i == 3) std::this_thread::sleep_for(std::chrono::milliseconds(20));
      if (i >= 3) throw ConvergenceError("task " + std::to_string(i) + ".");
    };
    check_throws<ConvergenceError>([&] { runner.for_each("", 40, task); }, "task 3.");
  }
}

}  // namespace
}  // namespace crtcea::test
