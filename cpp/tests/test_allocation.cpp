// The linker sends the library's calls to malloc and operator new through the counters below.
#ifdef CRTCEA_COUNT_ALLOCATIONS

#include <cstddef>

#include "harness.hpp"
#include "imputation/monitor.hpp"
#include "model/arm_model.hpp"
#include "model/logistic.hpp"
#include "simulated.hpp"

namespace {

std::size_t& allocations() {
  thread_local std::size_t count = 0;
  return count;
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {
void* __real_malloc(std::size_t size);
void* __real_calloc(std::size_t count, std::size_t size);
void* __real__Znwm(std::size_t size);
void* __wrap_malloc(std::size_t size) { return ++allocations(), __real_malloc(size); }
void* __wrap_calloc(std::size_t count, std::size_t size) {
  return ++allocations(), __real_calloc(count, size);
}
void* __wrap__Znwm(std::size_t size) { return ++allocations(), __real__Znwm(size); }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace crtcea::test {
namespace {

using namespace detail;

std::size_t allocations_in(const std::function<void()>& work) {
  // The compiler knows that malloc changes no variable of ours, so it must not see through this.
  const volatile std::size_t& count = allocations();
  const std::size_t before = count;
  work();
  return count - before;
}

void check_newton_allocates_nothing(Objective& objective, const VectorXd& start) {
  Newton newton(objective);
  Evaluation at = newton.evaluate(start);
  bool converged = false;
  const std::size_t count =
      allocations_in([&] { converged = newton.maximise(at, Newton::kExact); });
  check(converged && newton.evaluations() > 2);
  check(count == 0, std::to_string(count) + " allocations");
}

TEST(the_counter_sees_allocations) {
  const SimulatedArm arm;
  check(allocations_in([&] { fit_arm(arm.complete()); }) > 10);
}

TEST(newton_raphson_allocates_nothing) {
  const SimulatedArm arm(12, 0, 0.2);
  Runner runner;
  for (const FitOptions options :
       {FitOptions{CostModel::normal}, FitOptions{CostModel::gamma},
        FitOptions{CostModel::lognormal}, FitOptions{CostModel::gamma, Link::log}}) {
    ArmData data = arm.complete();
    if (options.link == Link::log) data.cost_covariates.columns = {arm.age};
    ArmModel model(data, options, runner);
    for (VectorXd start : model.starts()) {
      check_newton_allocates_nothing(model.likelihood, start);
      start.tail<3>().setZero();  // A saddle, which needs the eigenvalues.
      check_newton_allocates_nothing(model.likelihood, start);
    }
  }

  std::vector<bool> outcome;
  outcome.reserve(arm.cost.size());
  for (const double cost : arm.cost) outcome.push_back(cost > 0);
  Logistic logistic({outcome, as_array(arm.age).matrix(), group_rows(arm.cluster)},
                    VectorXd::Zero(3), 0, runner);
  check_newton_allocates_nothing(logistic, logistic.start(1));
}

TEST(the_samplers_allocate_nothing) {
  for (const double zeros : {0.0, 0.2}) {  // Two responses, and three.
    for (const int levels : {0, 1, 3}) {
      const bool multilevel = levels > 0;
      const SimulatedArm arm(12, 0.3, zeros);
      Diagnostics report;
      const ImputationModel model(levels > 1 ? arm.nested() : arm.incomplete(),
                                  {.multilevel = multilevel}, report);
      const PatternSums sums(model.rows);
      const auto chain = multilevel ? gibbs_chain(sums, model.priors, Random({1}))
                                    : chained_equations(sums, Random({1}));
      const Monitor monitor(model, multilevel);
      std::vector<double> values(monitor.names().size());
      Draw draw;
      const std::function<void()> iterate = [&] {
        chain->advance();
        chain->read(draw);
        monitor.record(draw, values.data(), 1);
      };
      iterate();
      for (int i = 0; i < 20; ++i) check(allocations_in(iterate) == 0);
    }
  }
}

}  // namespace
}  // namespace crtcea::test

#endif
