#include "bindings/bindings.hpp"
#include "queues/busy_period.hpp"
#include "queues/machine_repair_simulation.hpp"

namespace phasetype::bindings {

void register_queues(py::module_& module) {
  py::enum_<BusyMethod>(module, "BusyMethod")
      .value("automatic", BusyMethod::automatic)
      .value("truncation", BusyMethod::truncation)
      .value("inversion", BusyMethod::inversion);
  module.def("busy_period", &busy_period);
  module.def("simulate_repairs", [](int machines, double failure_rate, double repair_rate,
                                    int start, double duration, const Seed& seed) {
    const RepairPath path = released([&] {
      return simulate_repairs(machines, failure_rate, repair_rate, start, duration, seed);
    });
    return py::make_tuple(to_array(path.times), to_array(path.down));
  });
}

}  // namespace phasetype::bindings
