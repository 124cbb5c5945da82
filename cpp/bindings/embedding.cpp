// The call that C++ hosts make. Python does not use it, but the tests compare the two.
#include "arms.hpp"
#include "crtcea/net_benefit.hpp"
#include "crtcea/version.hpp"
#include "inference/completed.hpp"

namespace crtcea::python {
namespace {

py::dict as_dict(const PooledEstimate& x) {
  using namespace py::literals;
  return py::dict("estimate"_a = x.estimate, "se"_a = x.se, "df"_a = x.df, "lower"_a = x.lower,
                  "upper"_a = x.upper, "fmi"_a = x.fmi, "mc_error"_a = x.mc_error,
                  "probability"_a = x.probability);
}

/// The rows are each arm's cost and effect, the two increments, and then the net benefits.
py::tuple probe_analyse(const std::vector<ArmTuple>& arms, const ImputationOptions& imputation,
                        const detail::Completed& data, const FitOptions& fit,
                        const py::dict& options) {
  AnalysisPlan plan{.estimand = static_cast<Estimand>(options["estimand"].cast<int>()),
                    .imputation = imputation,
                    .analysis = data.analysis(),
                    .choose_link = options["choose_link"].cast<bool>(),
                    .common_slopes = options["common_slopes"].cast<bool>(),
                    .small_sample = options["small_sample"].cast<bool>(),
                    .confidence = options["confidence"].cast<double>(),
                    .thresholds = options["thresholds"].cast<std::vector<double>>(),
                    .control = options["control"].cast<int>(),
                    .treatment = options["treatment"].cast<int>()};
  plan.analysis.fit = fit;
  AnalysisResult result = analyse(data_of(arms), plan);
  result.arms.push_back(result.increments);
  py::list rows;
  for (const CostAndEffect& pair : result.arms) {
    rows.append(as_dict(pair.cost));
    rows.append(as_dict(pair.effect));
  }
  for (const PooledEstimate& each : result.net_benefit) rows.append(as_dict(each));
  return py::make_tuple(rows, result.link, result.warnings);
}

}  // namespace

void bind_embedding(py::module_& module) {
  module.def("version", &version);
  module.def("probe_analyse", &probe_analyse);
}

}  // namespace crtcea::python
