#include "bindings/bindings.hpp"
#include "queues/finite_capacity_wait.hpp"
#include "queues/ph_ph_c.hpp"
#include "queues/reduced_state.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

using Triple = std::tuple<Array, Array, Array>;

ReducedTime reduced_time(const Triple& parts) {
  const auto& [alpha, T, exits] = parts;
  const int phases = static_cast<int>(alpha.size());
  if (phases == 0 || T.size() != alpha.size() * phases || exits.size() != phases)
    refuse("alpha, T and the exits must have the same phases.");
  ReducedTime time{vector_of(alpha), {{}, phases}, vector_of(exits)};
  for (int i = 0; i < phases; ++i) {
    for (int j = 0; j < phases; ++j) time.T.entries.add(j, T.data()[i * phases + j]);
    time.T.entries.end_row();
  }
  return time;
}

QueueModel model_of(const Triple& gaps, const Triple& service, const Array& costs, int servers,
                    int states) {
  const ReducedTime between = reduced_time(gaps), work = reduced_time(service);
  if (costs.size() + 1 != std::ssize(work.alpha) || servers < 1 || states < 1)
    refuse("a reduced model needs a server, a state, and a cost for each mode.");
  return reduced_model(between, work, vector_of(costs), servers, states);
}

void require_level(const QueueModel& queue, int lowest) {
  if (lowest < 0 || lowest >= queue.count) refuse("the lowest level must have a free server.");
}

py::tuple offered(const QueueModel& self, int lowest, const Array& widths, const Array& staying,
                  int threads) {
  require_level(self, lowest);
  if (widths.size() != staying.size()) refuse("each cell needs a width and a probability.");
  const Occupancy all = released([&] {
    Team team(threads);
    return offered_wait(self, lowest, span_of(widths), span_of(staying), team);
  });
  return py::make_tuple(to_array(all.time), to_array(all.arrivals));
}

py::tuple bounded(const QueueModel& self, int lowest, int places, double leaving,
                  const Array& widths, int threads) {
  require_level(self, lowest);
  if (places < 0) refuse("the capacity is below the servers.");
  const auto [all, ending] = released([&] {
    Team team(threads);
    Occupancy levels = levels_up_to_capacity(self, lowest, places, leaving, team);
    std::vector<double> waits = waits_ending(self, levels, leaving, span_of(widths), team);
    return std::pair{std::move(levels), std::move(waits)};
  });
  return py::make_tuple(to_array(all.time), to_array(all.arrivals), to_array(ending));
}

/// For one exponential server, and so for any number of them.
Distribution exponential_finite_capacity_wait(const Distribution& departures, const Array& found,
                                              double at_once) {
  if (departures.outline().phases != 1 || departures.outline().positive == 0)
    refuse("the time between departures must be exponential.");
  return released([&] {
    const Pool busy = Servers(departures.law()->working(), 1).busy(1);
    return finite_capacity_wait(busy, as_dense(vector_of(found)).transposed(), at_once);
  });
}

}  // namespace

void register_matrix_geometric(py::module_& module) {
  py::class_<Inflow>(module, "Inflow")
      .def(py::init(
          [](const Distribution& gaps) { return released([&] { return Inflow(*gaps.law()); }); }))
      .def_static("of_process", [](const Array& D0, const Array& D1) {
        if (D0.size() != D1.size()) refuse("D0 and D1 must have one shape.");
        const ArrivalStream stream{square_of(D0), square_of(D1)};
        return released([&] { return Inflow(stream); });
      });
  py::class_<PhPhC>(module, "PhPhC")
      .def(py::init([](const Inflow& inflow, const Distribution& service, int servers,
                       std::optional<int> places, int threads) {
        if (servers < 1 || places.value_or(0) < 0) refuse("a queue needs a server.");
        return released([&] { return PhPhC(inflow, service, servers, places, threads); });
      }))
      .def("lost_and_admitted", &PhPhC::lost_and_admitted)
      .def("waiting_time",
           [](const PhPhC& self, int threads) {
             return released([&] { return self.waiting_time(threads); });
           })
      .def("number_in_system", [](const PhPhC& self, int threads) {
        return released([&] { return self.number_in_system(threads); });
      });
  py::class_<QueueModel>(module, "ReducedQueue")
      .def(py::init(&model_of))
      .def_property_readonly("states",
                             [](const QueueModel& self) { return self.servers.size(self.count); })
      .def("offered_wait", &offered)
      .def("levels", &bounded);
  module.def("finite_capacity_wait", &exponential_finite_capacity_wait);
}

}  // namespace phasetype::bindings
