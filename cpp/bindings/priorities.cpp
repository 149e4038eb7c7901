#include "bindings/bindings.hpp"
#include "queues/priority_simulation.hpp"
#include "queues/priority_times.hpp"

namespace phasetype::bindings {
namespace {

using ClassFields = std::tuple<double, Distribution, double, double>;

Distribution time_of_class(const std::vector<ClassFields>& given, std::size_t index,
                           bool preemptive, bool sojourn) {
  std::vector<PriorityClass> classes;
  for (const auto& [rate, service, served, unserved] : given)
    classes.push_back({rate, service, served, unserved});
  return released([&] { return priority_time(classes, index, preemptive, sojourn); });
}

/// For each replication: the class's waits, sojourns and work, and the time that passed.
std::vector<std::tuple<Summary, Summary, double, double>> records_of_class(
    const PrioritySimulation& self, std::size_t index) {
  std::vector<std::tuple<Summary, Summary, double, double>> records;
  for (const auto& run : self.replications()) {
    const PrioritySimulation::ClassRecord& record = run.records.at(index);
    records.emplace_back(record.waits, record.sojourns, record.work, run.time);
  }
  return records;
}

}  // namespace

void register_priorities(py::module_& module) {
  module.def("priority_time", &time_of_class);
  py::class_<PrioritySimulation>(module, "PrioritySimulation")
      .def(py::init<const std::vector<double>&, std::vector<Distribution>, std::size_t, bool,
                    const Seed&, int>())
      .def("advance",
           [](PrioritySimulation& self, std::uint64_t customers, bool recorded, int threads) {
             run_released([&](const WithGil&) { self.advance(customers, recorded, threads); });
           })
      .def("records", &records_of_class);
}

}  // namespace phasetype::bindings
