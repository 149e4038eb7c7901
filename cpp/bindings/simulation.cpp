#include "queues/simulation.hpp"

#include "bindings/bindings.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

py::tuple serve_customers(Station& self, const Array& gaps, const Array& services,
                          const std::optional<Array>& patience, bool with_sojourns, int threads) {
  if (services.size() != gaps.size() || (patience && patience->size() != gaps.size()))
    refuse("each customer needs a gap and a service.");
  const Customers customers{span_of(gaps), span_of(services),
                            patience ? span_of(*patience) : std::span<const double>{}};
  Array waits(gaps.size()), sojourns(with_sojourns ? gaps.size() : 0);
  double *first = waits.mutable_data(), *second = with_sojourns ? sojourns.mutable_data() : nullptr;
  run_released([&](const WithGil&) { self.serve(customers, first, second, threads); });
  return py::make_tuple(waits, sojourns);
}

std::vector<std::tuple<Traffic, Summary, Summary>> records_of(const Simulation& self) {
  std::vector<std::tuple<Traffic, Summary, Summary>> records;
  for (const auto& run : self.replications())
    records.emplace_back(run.station.traffic, run.waits, run.sojourns);
  return records;
}

Array census_of(const Simulation& self) {
  std::vector<double> all;
  for (const auto& run : self.replications()) {
    const std::vector<double>& own = run.census.time_with;
    all.resize(std::max(all.size(), own.size()));
    std::transform(own.begin(), own.end(), all.begin(), all.begin(), std::plus{});
  }
  return to_array(all);
}

}  // namespace

void register_simulation(py::module_& module) {
  using py::arg;
  using Optional = std::optional<Distribution>;
  py::class_<StationRules>(module, "StationRules")
      .def(py::init<std::vector<std::size_t>, double, double, std::size_t, std::size_t>(),
           arg("servers"), arg("every"), arg("phase"), arg("capacity"), arg("service_batch"));
  py::class_<Traffic>(module, "Traffic")
      .def_readonly("arrived", &Traffic::arrived)
      .def_readonly("lost", &Traffic::lost)
      .def_readonly("abandoned", &Traffic::abandoned)
      .def_readonly("work", &Traffic::work)
      .def_readonly("time", &Traffic::time);
  py::class_<Station>(module, "Station")
      .def(py::init<StationRules>(), arg("rules"))
      .def("serve", &serve_customers, arg("gaps"), arg("services"), arg("patience"),
           arg("with_sojourns"), arg("threads"))
      .def_property_readonly("traffic", [](const Station& self) { return self.traffic; })
      .def_property_readonly("backlog", &Station::backlog);
  py::class_<Simulation>(module, "Simulation")
      .def(py::init([](const Distribution& gaps, const Distribution& service,
                       const Optional& patience, const Optional& batch, const StationRules& rules,
                       const Seed& seed, int replications, bool with_census,
                       std::shared_ptr<ArrivalProcess> process) {
        return Simulation({gaps, service, patience, batch, with_census, std::move(process)}, rules,
                          seed, replications);
      }))
      .def("advance",
           [](Simulation& self, std::uint64_t customers, bool recorded, int threads) {
             run_released([&](const WithGil&) { self.advance(customers, recorded, threads); });
           })
      .def("records", &records_of)
      .def("census", &census_of);
}

}  // namespace phasetype::bindings
