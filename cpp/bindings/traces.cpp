#include "bindings/bindings.hpp"
#include "runtime/refuse.hpp"
#include "traces/autocorrelation.hpp"
#include "traces/censored_scan.hpp"
#include "traces/summarized_trace.hpp"
#include "traces/turnbull.hpp"

namespace phasetype::bindings {
namespace {

std::size_t add(Summary& self, const Array& values, const std::optional<Array>& weights,
                int threads, double origin) {
  if (weights && weights->size() != values.size()) refuse("values and weights differ in length.");
  const auto x = span_of(values), w = weights ? span_of(*weights) : std::span<const double>{};
  std::size_t taken = 0;
  run_released([&](const WithGil&) { taken = self.add(x, w, threads, origin); });
  return taken;
}

Observations make_observations(const Array& times, const Array& weights, const Array& rows,
                               bool discrete) {
  if (times.size() != weights.size()) refuse("a sample needs one weight for each of its times.");
  Sample values{vector_of(times), vector_of(weights)};
  const std::vector<Interval> intervals = intervals_of(rows);
  return released([&] { return Observations(std::move(values), intervals, discrete); });
}

SummarizedTrace make_summarized_trace(
    const Summary& values, const std::vector<std::pair<std::array<double, 5>, Summary>>& lines,
    const Array& rows) {
  SummarizedTrace trace{values, {}, intervals_of(rows)};
  for (const auto& [key, summary] : lines)
    trace.lines.push_back({key[0], key[1], key[2], key[3], key[4], summary});
  return trace;
}

/// None is a column that the trace does not have. The caller keeps the array alive.
Column column_of(const py::handle& numbers, std::size_t count) {
  if (numbers.is_none()) return {};
  if (!py::isinstance<py::array>(numbers)) refuse("a column must be an array.");
  const auto array = py::reinterpret_borrow<py::array>(numbers);
  if (array.ndim() != 1 || static_cast<std::size_t>(array.size()) != count)
    refuse("the columns of a trace differ in length.");
  // In the order of Column::Type.
  constexpr std::pair<char, int> kTypes[] = {{'f', 8}, {'f', 4}, {'i', 8}, {'i', 4},
                                             {'i', 2}, {'i', 1}, {'u', 8}, {'u', 4},
                                             {'u', 2}, {'u', 1}, {'b', 1}};
  const py::dtype type = array.dtype();
  const auto found =
      std::ranges::find(kTypes, std::pair(type.kind(), static_cast<int>(type.itemsize())));
  if (found == std::end(kTypes) || !type.attr("isnative").cast<bool>())
    refuse("the engine reads no column of this type.");
  return {static_cast<const char*>(array.data()), array.strides(0), Column::Type(found - kTypes)};
}

/// From the values, weights, flags, upper ends, lower and upper limits, the tick and the lead.
Columns columns_of(const py::tuple& parts) {
  if (parts.size() != 8 || parts[0].is_none()) refuse("a trace has eight parts.");
  Columns columns;
  const std::size_t count = columns.count = py::len(parts[0]);
  columns.values = column_of(parts[0], count);
  columns.weights = column_of(parts[1], count);
  columns.observed = column_of(parts[2], count);
  columns.upper = column_of(parts[3], count);
  const auto limit = [&](const py::object& given, Column& own, double& common) {
    if (py::isinstance<py::array>(given)) {
      own = column_of(given, count);
    } else {
      common = given.cast<double>();
    }
  };
  limit(parts[4], columns.below, columns.opening);
  limit(parts[5], columns.above, columns.closing);
  columns.tick = parts[6].cast<double>();
  columns.lead = parts[7].cast<double>();
  return columns;
}

std::pair<bool, double> check_columns(const py::tuple& parts, int threads) {
  const Columns columns = columns_of(parts);
  return released([&] {
    double total_weight = 0;
    const bool sound = is_sound(columns, total_weight, threads);
    return std::pair(sound, total_weight);
  });
}

/// None if it is not sound.
py::object tuple_of(Routed routed) {
  if (!routed.sound) return py::none();
  py::list groups;
  for (ValueGroup& group : routed.groups) {
    groups.append(py::make_tuple(group.line, std::move(group.summary), to_array(group.values),
                                 to_array(group.weights)));
  }
  Array rows({routed.rows.size(), std::size_t{3}});
  double* entry = rows.mutable_data();
  for (const Interval& row : routed.rows) {
    for (double number : {row.lower, row.upper, row.weight}) *entry++ = number;
  }
  return py::make_tuple(groups, rows, routed.entered);
}

py::list sort_columns(const py::tuple& parts, bool keeps_values, int threads) {
  const Columns columns = columns_of(parts);
  py::list blocks;
  for (Routed& block : released([&] { return sorted_blocks(columns, keeps_values, threads); }))
    blocks.append(tuple_of(std::move(block)));
  return blocks;
}

py::object route_rows(const Array& rows, double sign) {
  const std::vector<Interval> table = intervals_of(rows);
  return tuple_of(released([&] { return route_table(table, sign); }));
}

Stretches make_stretches(const Array& rows, std::size_t cells) {
  const std::vector<Interval> intervals = intervals_of(rows);
  return released([&] { return Stretches(intervals, cells); });
}

Array self_consistent_masses(const Stretches& values, const Stretches& windows, const Array& model,
                             double prior, double tolerance) {
  return to_array(
      released([&] { return self_consistent(values, windows, span_of(model), prior, tolerance); }));
}

}  // namespace

std::vector<Interval> intervals_of(const Array& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != 3) refuse("an interval has three numbers.");
  std::vector<Interval> intervals;
  for (const double* row = rows.data(); row < rows.data() + rows.size(); row += 3) {
    intervals.push_back({row[0], row[1], row[2]});
  }
  return intervals;
}

void register_traces(py::module_& module) {
  using py::arg;
  module.attr("FINEST_LEVEL") = kFinestLevel;
  module.attr("CHUNK") = Summary::kChunk;
  module.attr("SORTED_BLOCK") = kSortedBlock;
  module.def("check_columns", &check_columns, arg("columns"), arg("threads") = 1);
  module.def("sort_columns", &sort_columns, arg("columns"), arg("keeps_values"), arg("threads"));
  module.def("route_rows", &route_rows, arg("rows"), arg("sign"));
  module.def(
      "strong_dependence",
      [](const Array& values) {
        return released([&] { return strong_dependence(span_of(values)); });
      },
      arg("values"));
  py::class_<Sample>(module, "Sample")
      .def_property_readonly("times", [](const Sample& self) { return to_array(self.times); })
      .def_property_readonly("weights", [](const Sample& self) { return to_array(self.weights); });
  py::class_<Observations>(module, "Observations")
      .def(py::init(&make_observations), arg("times"), arg("weights"), arg("intervals"),
           arg("discrete"));
  py::class_<Summary>(module, "Summary")
      .def(py::init())
      .def("add", &add, arg("values"), arg("weights"), arg("threads"), arg("origin") = 0.0)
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
  py::class_<Stretches>(module, "Stretches")
      .def(py::init(&make_stretches), arg("rows"), arg("cells"))
      .def(
          "counts",
          [](const Stretches& self, const Array& masses) {
            return to_array(self.counts(span_of(masses)));
          },
          arg("masses"));
  module.def("self_consistent", &self_consistent_masses, arg("values"), arg("windows"),
             arg("model"), arg("prior"), arg("tolerance"));
  py::class_<SummarizedTrace>(module, "SummarizedTrace")
      .def(py::init(&make_summarized_trace), arg("values"), arg("lines"), arg("intervals"));
}

}  // namespace phasetype::bindings
