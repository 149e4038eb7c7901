#include "bindings/bindings.hpp"
#include "runtime/refuse.hpp"
#include "traces/summary.hpp"

namespace phasetype::bindings {
namespace {

std::size_t add(Summary& self, const Array& values, const std::optional<Array>& weights,
                int threads) {
  if (weights && weights->size() != values.size()) refuse("values and weights differ in length.");
  const auto x = span_of(values), w = weights ? span_of(*weights) : std::span<const double>{};
  std::size_t taken = 0;
  run_released([&](const WithGil&) { taken = self.add(x, w, threads); });
  return taken;
}

Sample make_sample(const Array& times, const Array& weights) {
  const auto x = span_of(times), w = span_of(weights);
  if (x.empty() || x.size() != w.size()) refuse("a sample needs one weight for each of its times.");
  return {{x.begin(), x.end()}, {w.begin(), w.end()}};
}

}  // namespace

void register_traces(py::module_& module) {
  using py::arg;
  module.attr("FINEST_LEVEL") = kFinestLevel;
  module.attr("CHUNK") = Summary::kChunk;
  py::class_<Sample>(module, "Sample")
      .def(py::init(&make_sample), arg("times"), arg("weights"))
      .def_property_readonly("times", [](const Sample& self) { return to_array(self.times); })
      .def_property_readonly("weights", [](const Sample& self) { return to_array(self.weights); });
  py::class_<Summary>(module, "Summary")
      .def(py::init())
      .def("add", &add, arg("values"), arg("weights"), arg("threads"))
      .def("merge", &Summary::merge, arg("other"))
      .def("nodes", &Summary::nodes, arg("level"))
      .def("quantile", &Summary::quantile, arg("probability"))
      .def_property_readonly("count", &Summary::count)
      .def_property_readonly("zero_weight", &Summary::zero_weight)
      .def_property_readonly("positive_weight", &Summary::positive_weight)
      .def_property_readonly("smallest", &Summary::smallest)
      .def_property_readonly("largest", &Summary::largest)
      .def("state", [](const Summary& self) { return to_array(self.state()); })
      .def_static(
          "from_state", [](const Array& state) { return Summary::from_state(span_of(state)); },
          arg("state"));
}

}  // namespace phasetype::bindings
