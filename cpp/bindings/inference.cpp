#include <pybind11/eigen.h>

#include <utility>

#include "arrays.hpp"
#include "inference/standardised.hpp"
#include "numeric/student.hpp"

namespace crtcea::python {

void bind_inference(py::module_& module) {
  using detail::Completed;
  module.def("student_probability", py::vectorize(detail::student_probability), py::arg("t"),
             py::arg("df"));
  module.def("student_reach", py::vectorize(detail::student_reach), py::arg("confidence"),
             py::arg("df"));
  py::class_<Term>(module, "Term")
      .def(py::init<int, double>(), py::arg("variable"), py::arg("weight"));
  py::class_<detail::VisitDeparture>(module, "VisitDeparture")
      .def(py::init<int, std::vector<Term>, double, double>(), py::arg("arm"), py::arg("items"),
           py::arg("scale"), py::arg("shift"));
  py::class_<detail::TameScale>(module, "TameScale")
      .def("__call__", &detail::TameScale::operator());
  py::class_<Completed>(module, "Completed")
      .def(py::init([](const Imputations& imputations, std::vector<Term> cost,
                       std::vector<Term> effect, std::vector<int> cost_covariates,
                       std::vector<int> effect_covariates, std::pair<double, double> discount,
                       std::vector<detail::VisitDeparture> departures,
                       std::vector<std::vector<double>> unanalysed,
                       std::vector<std::vector<double>> known_costs, std::vector<int> subgroups,
                       bool tame, double horizon) {
             return Completed(imputations,
                              {std::move(cost),
                               std::move(effect),
                               std::move(cost_covariates),
                               std::move(effect_covariates),
                               {},
                               {},
                               discount.first,
                               discount.second},
                              {std::move(unanalysed), std::move(known_costs), std::move(subgroups),
                               std::move(departures), tame, horizon});
           }),
           py::arg("imputations"), py::arg("cost"), py::arg("effect"), py::arg("cost_covariates"),
           py::arg("effect_covariates"), py::arg("discount"), py::arg("departures"),
           py::arg("unanalysed"), py::arg("known_costs"), py::arg("subgroups"), py::arg("tame"),
           py::arg("horizon") = detail::kNever)
      .def("tame_scales", &Completed::tame_scales)
      .def("totals", [](const Completed& data, int arm, int k) {
        if (arm < 0 || arm >= data.arms() || k < 0 || k >= data.versions(arm))
          throw py::index_error();
        const detail::CompletedArm values = data.arm(arm, k);
        return std::pair(data.total(values, arm, 0), data.total(values, arm, 1));
      });
  py::class_<detail::StandardisedMeans>(module, "StandardisedMeans")
      .def_readonly("means", &detail::StandardisedMeans::means)
      .def_readonly("covariance", &detail::StandardisedMeans::covariance)
      .def_readonly("df", &detail::StandardisedMeans::df)
      .def_readonly("contrast_df", &detail::StandardisedMeans::contrast_df)
      .def_readonly("aliased", &detail::StandardisedMeans::aliased);
  py::class_<detail::ModelFits>(module, "ModelFits")
      .def(py::init<Completed, const FitOptions&>(), py::arg("completed"), py::arg("options"))
      .def(
          "finish",
          [](detail::ModelFits& fits, int threads, const py::object& progress) {
            const RunControl control = run_control(threads, progress);
            const py::gil_scoped_release released;
            return fits.finish(control);
          },
          py::arg("threads"), py::arg("progress"));
  module.def(
      "standardised_means",
      [](const Completed& data, bool by_cluster, bool common_slopes, bool small_sample,
         std::vector<double> population_weights, std::vector<Eigen::VectorXd> contrasts,
         int threads, const py::object& progress, detail::ModelFits* beside) {
        const RunControl control = run_control(threads, progress);
        const py::gil_scoped_release released;
        return standardised_means(data,
                                  {by_cluster, common_slopes, small_sample,
                                   std::move(population_weights), std::move(contrasts)},
                                  control, beside);
      },
      py::arg("completed"), py::arg("by_cluster"), py::arg("common_slopes"),
      py::arg("small_sample"), py::arg("population_weights"), py::arg("contrasts"),
      py::arg("threads"), py::arg("progress"), py::arg("beside") = py::none());
}

}  // namespace crtcea::python
