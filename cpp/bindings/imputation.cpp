#include "arms.hpp"
#include "imputation/arm_imputer.hpp"

namespace crtcea::python {
namespace {

/// `values` has, by arm and imputation, what `ArmImputer::supply` takes.
Imputations supplied(const std::vector<ArmTuple>& arms,
                     std::vector<std::vector<std::vector<double>>> values, int size) {
  std::vector<std::shared_ptr<const detail::ArmImputer>> imputers;
  for (const ImputationData& data : data_of(arms)) {
    auto& own = values.at(imputers.size());
    if (std::ssize(own) != size) throw InputError("Every arm needs every imputation.");
    auto imputer = std::make_shared<detail::ArmImputer>(data);
    imputer->supply(std::move(own));
    imputers.push_back(std::move(imputer));
  }
  return {std::move(imputers), size};
}

Imputations impute_arms(const std::vector<ArmTuple>& arms, const ImputationOptions& options,
                        int threads, const py::object& progress) {
  const std::vector<ImputationData> data = data_of(arms);
  const RunControl control = run_control(threads, progress);
  const py::gil_scoped_release released;
  return impute(data, options, control);
}

void bind_options(const py::module_& module) {
  py::enum_<Role>(module, "Role")
      .value("cost", Role::cost)
      .value("effect", Role::effect)
      .value("auxiliary", Role::auxiliary);
  py::enum_<CostScale>(module, "CostScale")
      .value("auto", CostScale::box_cox)
      .value("log", CostScale::log)
      .value("identity", CostScale::identity);
  py::class_<ImputationOptions>(module, "ImputationOptions")
      .def(py::init<bool, CostScale, bool, int, std::uint64_t>(), py::arg("multilevel"),
           py::arg("cost_scale"), py::arg("matching"), py::arg("imputations"), py::arg("seed"))
      .def_readwrite("ranks", &ImputationOptions::ranks)
      .def_readwrite("chains", &ImputationOptions::chains)
      .def_readwrite("first_window", &ImputationOptions::first_window)
      .def_readwrite("last_window", &ImputationOptions::last_window);
}

void bind_diagnostics(const py::module_& module) {
  py::class_<Trace>(module, "Trace")
      .def_readonly("name", &Trace::name)
      .def_readonly("rhat", &Trace::rhat)
      .def_readonly("ess", &Trace::ess)
      .def_property_readonly("draws", [](const Trace& trace) { return copy_of(trace.draws); });
  py::class_<CostReport>(module, "CostReport")
      .def_readonly("variable", &CostReport::variable)
      .def_readonly("power", &CostReport::power)
      .def_readonly("bounded_share", &CostReport::bounded_share)
      .def_readonly("replicated_ratio", &CostReport::replicated_ratio)
      .def_readonly("replicated_se", &CostReport::replicated_se);
  py::class_<BeyondDonors>(module, "BeyondDonors")
      .def_readonly("variable", &BeyondDonors::variable);
  py::class_<Diagnostics>(module, "Diagnostics")
      .def_readonly("converged", &Diagnostics::converged)
      .def_readonly("chains", &Diagnostics::chains)
      .def_readonly("burn_in", &Diagnostics::burn_in)
      .def_readonly("spacing", &Diagnostics::spacing)
      .def_readonly("thinning", &Diagnostics::thinning)
      .def_readonly("traces", &Diagnostics::traces)
      .def_readonly("costs", &Diagnostics::costs)
      .def_readonly("beyond_donors", &Diagnostics::beyond_donors)
      .def_readonly("prorated", &Diagnostics::prorated)
      .def_readonly("set_aside", &Diagnostics::set_aside)
      .def_readonly("uninformed", &Diagnostics::uninformed);
}

}  // namespace

void bind_imputation(py::module_& module) {
  bind_options(module);
  bind_diagnostics(module);
  py::class_<Imputations>(module, "Imputations")
      .def_property_readonly("size", &Imputations::size)
      .def("diagnostics", &Imputations::diagnostics, py::arg("arm"),
           py::return_value_policy::reference_internal)
      .def("deaths", [](const Imputations& imputations, int arm,
                        int k) { return copy_of(imputations.deaths(arm, k)); })
      .def(
          "completed",
          [](const Imputations& imputations, int arm, int k) {
            std::vector<Doubles> arrays;
            for (const auto& values : imputations.completed(arm, k)) {
              arrays.push_back(copy_of(values));
            }
            return arrays;
          },
          py::arg("arm"), py::arg("k"));
  module.def("supplied", &supplied, py::arg("arms"), py::arg("values"), py::arg("size"));
  module.def("impute", &impute_arms, py::arg("arms"), py::arg("options"), py::arg("threads"),
             py::arg("progress"));
}

}  // namespace crtcea::python
