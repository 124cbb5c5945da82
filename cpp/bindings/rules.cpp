#include "inference/rules.hpp"

#include "arrays.hpp"

namespace crtcea::python {

void bind_rules(py::module_& module) {
  module.def("misses_observed_mean", &detail::misses_observed_mean);
  module.def("is_often_bounded", &detail::is_often_bounded);
  module.def("describe_beyond", &detail::describe_beyond);
  module.def("describe_prorated", &detail::describe_prorated);
  module.def("describe_tamed", &detail::describe_tamed);
  module.def("describe_not_from_time", &detail::describe_not_from_time);
  module.def("is_rounding_error", py::vectorize(detail::is_rounding_error));
  module.def("share_outside", [](const Doubles& own, const Doubles& other) {
    return detail::share_outside(span_of(own), span_of(other));
  });
  module.def("negative_mean_share", &detail::negative_mean_share);
  py::class_<detail::MeanVerdict>(module, "MeanVerdict")
      .def_readonly("own_mean", &detail::MeanVerdict::own_mean)
      .def_readonly("is_far", &detail::MeanVerdict::is_far)
      .def_readonly("is_absurd", &detail::MeanVerdict::is_absurd);
  module.def("judge_mean", &detail::judge_mean);
  module.def("most_extrapolated", &detail::most_extrapolated);
  module.def("has_few_clusters", &detail::has_few_clusters);
  py::class_<detail::TwoEstimates>(module, "TwoEstimates")
      .def(py::init<std::string, double, double, double>());
  module.def("describe_gap", &detail::describe_gap);
}

}  // namespace crtcea::python
