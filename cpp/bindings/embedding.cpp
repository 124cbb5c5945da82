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

/// The rows are cost and effect for each of `pairs`, and then the net benefits.
py::list as_rows(const std::vector<CostAndEffect>& pairs,
                 const std::vector<PooledEstimate>& net_benefit = {}) {
  py::list rows;
  for (const CostAndEffect& pair : pairs) {
    rows.append(as_dict(pair.cost));
    rows.append(as_dict(pair.effect));
  }
  for (const PooledEstimate& each : net_benefit) rows.append(as_dict(each));
  return rows;
}

/// "rows" has each arm's means, the increments, and then the net benefits.
py::dict as_dict(ExtendedResult result) {
  using namespace py::literals;
  result.arms.push_back(result.increments);
  py::list subgroups;
  for (const SubgroupResult& each : result.subgroups)
    subgroups.append(as_rows({each.increments}, each.net_benefit));
  py::list posterior;
  for (const PosteriorDraws& each : result.posterior)
    posterior.append(py::make_tuple(each.cost, each.effect, each.rhat, each.ess));
  py::dict found("rows"_a = as_rows(result.arms, result.net_benefit), "link"_a = result.link,
                 "warnings"_a = result.warnings, "subgroups"_a = subgroups,
                 "posterior"_a = posterior);
  if (result.between_clusters) found["between"] = as_rows({*result.between_clusters});
  if (const auto& tests = result.interaction)
    found["interaction"] = py::make_tuple(tests->cost, tests->effect, tests->net_benefit);
  return found;
}

py::dict probe_analyse(const std::vector<ArmTuple>& arms, const ImputationOptions& imputation,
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
  std::vector<Codes> kept;
  const auto by_arm = [&](const char* name) {
    std::vector<Clusters> spans;
    for (const Codes& each : options[name].cast<std::vector<Codes>>())
      spans.push_back(span_of(kept.emplace_back(each)));
    return spans;
  };
  Extensions extensions{by_arm("sites"), options["random_sites"].cast<bool>(), by_arm("periods"),
                        by_arm("people"), options["subgroups"].cast<std::vector<int>>()};
  if (!options["bayes"].is_none()) {
    const auto [prior_scale, draws] = options["bayes"].cast<std::pair<double, int>>();
    extensions.bayes = {prior_scale, draws};
  }
  return as_dict(analyse(data_of(arms), plan, {}, extensions));
}

}  // namespace

void bind_embedding(py::module_& module) {
  module.def("version", &version);
  module.def("probe_analyse", &probe_analyse);
}

}  // namespace crtcea::python
