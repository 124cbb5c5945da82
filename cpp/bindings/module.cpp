#include "arrays.hpp"

namespace crtcea::python {

RunControl run_control(int threads, py::handle progress) {
  RunControl control{.threads = threads};
  control.cancelled = [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return false;
  };
  if (!progress.is_none()) {
    control.progress = [progress](std::string_view stage, double done) {
      const py::gil_scoped_acquire gil;
      progress(stage, done);
    };
  }
  return control;
}

namespace {

void raise_as(const char* name, const std::exception& error) {
  py::set_error(py::module_::import("crtcea._errors").attr(name), error.what());
}

void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const ConvergenceError& error) {
    raise_as("ConvergenceError", error);
  }
}

}  // namespace
}  // namespace crtcea::python

PYBIND11_MODULE(_core, module) {
  using namespace crtcea::python;
  py::register_local_exception_translator(translate);
  module.def("instruction_set", &crtcea::instruction_set);
  bind_model(module);
  bind_imputation(module);
  bind_inference(module);
  bind_designs(module);
  bind_posterior(module);
  bind_rules(module);
  bind_kernels(module);
  bind_embedding(module);
}
