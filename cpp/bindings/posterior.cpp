#include "inference/posterior.hpp"

#include <pybind11/eigen.h>

#include <tuple>

#include "arrays.hpp"

namespace crtcea::python {
namespace {

/// Each covariate for the arm's people, and then each for the population.
using CovariateArrays = std::pair<std::vector<Doubles>, std::vector<Doubles>>;
/// Cost, effect, cluster, and the covariates of cost and of effect.
using ArmArrays = std::tuple<Doubles, Doubles, Codes, CovariateArrays, CovariateArrays>;

ArmData arm_data(const ArmArrays& arrays) {
  const auto& [cost, effect, cluster, of_cost, of_effect] = arrays;
  return {span_of(cost),
          span_of(effect),
          span_of(cluster),
          {spans_of(of_cost.first), spans_of(of_cost.second)},
          {spans_of(of_effect.first), spans_of(of_effect.second)}};
}

}  // namespace

void bind_posterior(py::module_& module) {
  using detail::ArmPosterior;
  using detail::PosteriorOptions;
  py::class_<PosteriorOptions>(module, "PosteriorOptions")
      .def(py::init([](const FitOptions& fit, double cluster_scale, int chains, int warm_up,
                       int length, std::uint64_t seed,
                       const std::optional<std::array<double, 4>>& scales) {
             PosteriorOptions options{{fit, cluster_scale, warm_up, length}, chains, seed};
             if (scales) {
               const auto [cost_mean, cost_sd, effect_mean, effect_sd] = *scales;
               options.chain.scales = {cost_mean, cost_sd, effect_mean, effect_sd};
             }
             return options;
           }),
           py::arg("fit"), py::arg("cluster_scale"), py::arg("chains"), py::arg("warm_up"),
           py::arg("length"), py::arg("seed"), py::arg("scales") = py::none());
  py::class_<ArmPosterior>(module, "ArmPosterior")
      .def_readonly("draws", &ArmPosterior::draws)
      .def_readonly("rhat", &ArmPosterior::rhat)
      .def_readonly("ess", &ArmPosterior::ess);
  module.def("schedule_chains", [](int draws, int imputations) {
    const auto [chains, warm_up, length] = detail::schedule_chains(draws, imputations);
    return std::tuple(chains, warm_up, length);
  });
  module.def("describe_unmixed", &detail::describe_unmixed);
  module.def(
      "sample_completed",
      [](const detail::Completed& data, const PosteriorOptions& options, int threads,
         const py::object& progress) {
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return sample_completed(data, options, control);
      },
      py::arg("completed"), py::arg("options"), py::arg("threads"), py::arg("progress"));
  module.def(
      "sample_jointly",
      [](const std::vector<ArmArrays>& arms, const PosteriorOptions& options, int threads,
         const py::object& progress) {
        std::vector<ArmData> data;
        data.reserve(arms.size());
        for (const ArmArrays& arrays : arms) data.push_back(arm_data(arrays));
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return sample_jointly(data, options, control);
      },
      py::arg("arms"), py::arg("options"), py::arg("threads"), py::arg("progress"));
}

}  // namespace crtcea::python
