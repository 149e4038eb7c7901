#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <optional>
#include <span>

#include "linalg/matrix.hpp"
#include "traces/observations.hpp"

namespace phasetype::bindings {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::span<const double> span_of(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}
inline std::vector<double> vector_of(const Array& array) {
  return {array.data(), array.data() + array.size()};
}
Matrix<double> square_of(const Array& array);
/// From rows of a lower end, an upper end and a weight.
std::vector<Interval> intervals_of(const Array& rows);
Array to_array(std::span<const double> values);
Array to_array(const Matrix<double>& matrix);

/// Runs `action` with the GIL, from the thread of the computation that was handed this.
using WithGil = std::function<void(const std::function<void()>& action)>;

/// Runs `compute` without the GIL. Ctrl-C and other signal handlers stop it at its checkpoints.
void run_released(const std::function<void(const WithGil&)>& compute);

/// The result of `compute`, run as by run_released().
template <class Compute>
auto released(Compute compute) {
  std::optional<decltype(compute())> result;
  run_released([&](const WithGil&) { result.emplace(compute()); });
  return std::move(*result);
}

void register_runtime(py::module_& module);
void register_distributions(py::module_& module);
void register_algebra(py::module_& module);
void register_cursor(py::module_& module);
void register_queues(py::module_& module);
void register_simulation(py::module_& module);
void register_priorities(py::module_& module);
void register_matrix_geometric(py::module_& module);
void register_traces(py::module_& module);
void register_fitting(py::module_& module);
void register_arrivals(py::module_& module);
void register_bayes(py::module_& module);

}  // namespace phasetype::bindings
