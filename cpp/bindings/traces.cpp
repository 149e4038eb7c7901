#include "bindings/bindings.hpp"
#include "runtime/refuse.hpp"
#include "traces/evidence.hpp"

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

/// From rows of a lower end, an upper end and a weight.
std::vector<Interval> intervals_of(const Array& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != 3) refuse("an interval has three numbers.");
  std::vector<Interval> intervals;
  for (const double* row = rows.data(); row < rows.data() + rows.size(); row += 3) {
    intervals.push_back({row[0], row[1], row[2]});
  }
  return intervals;
}

Observations make_observations(const Array& times, const Array& weights, const Array& rows,
                               bool discrete) {
  if (times.size() != weights.size()) refuse("a sample needs one weight for each of its times.");
  Sample values{vector_of(times), vector_of(weights)};
  const std::vector<Interval> intervals = intervals_of(rows);
  return released([&] { return Observations(std::move(values), intervals, discrete); });
}

Evidence make_evidence(const Summary& values,
                       const std::vector<std::pair<std::array<double, 5>, Summary>>& lines,
                       const Array& rows) {
  Evidence evidence{values, {}, intervals_of(rows)};
  for (const auto& [key, summary] : lines)
    evidence.lines.push_back({key[0], key[1], key[2], key[3], key[4], summary});
  return evidence;
}

}  // namespace

void register_traces(py::module_& module) {
  using py::arg;
  module.attr("FINEST_LEVEL") = kFinestLevel;
  module.attr("CHUNK") = Summary::kChunk;
  py::class_<Sample>(module, "Sample")
      .def_property_readonly("times", [](const Sample& self) { return to_array(self.times); })
      .def_property_readonly("weights", [](const Sample& self) { return to_array(self.weights); });
  py::class_<Observations>(module, "Observations")
      .def(py::init(&make_observations), arg("times"), arg("weights"), arg("intervals"),
           arg("discrete"));
  py::class_<Summary>(module, "Summary")
      .def(py::init())
      .def("add", &add, arg("values"), arg("weights"), arg("threads"))
      .def("merge", &Summary::merge, arg("other"))
      .def("nodes", &Summary::nodes, arg("level"))
      .def("cumulative", &Summary::cumulative)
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
  py::class_<Evidence>(module, "Evidence")
      .def(py::init(&make_evidence), arg("values"), arg("lines"), arg("intervals"));
}

}  // namespace phasetype::bindings
