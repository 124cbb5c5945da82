#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>
#include <vector>

#include "crtcea/model.hpp"

namespace crtcea::python {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Doubles = Array<double>;
using Codes = Array<std::int32_t>;

template <class T>
std::span<const T> span_of(const Array<T>& array) {
  if (array.ndim() != 1) throw InputError("Each array must have one dimension.");
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::vector<Column> spans_of(const std::vector<Doubles>& arrays) {
  std::vector<Column> columns;
  columns.reserve(arrays.size());
  for (const Doubles& array : arrays) columns.push_back(span_of(array));
  return columns;
}

inline Doubles copy_of(const std::vector<double>& values) {
  return Doubles(std::ssize(values), values.data());
}

/// Runs Python's signal handlers as the core works, so that Ctrl-C raises, and passes progress to
/// `progress` unless that is None. It must outlive the result.
RunControl run_control(int threads, py::handle progress);

void bind_model(py::module_& module);
void bind_imputation(py::module_& module);
void bind_inference(py::module_& module);
void bind_designs(py::module_& module);
void bind_posterior(py::module_& module);
void bind_rules(py::module_& module);
void bind_kernels(py::module_& module);
void bind_embedding(py::module_& module);

}  // namespace crtcea::python
