#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace phasetype::bindings;
  register_runtime(module);
  register_distributions(module);
  register_algebra(module);
  register_cursor(module);
  register_arrivals(module);
  register_queues(module);
  register_traces(module);
  register_simulation(module);
  register_priorities(module);
  register_matrix_geometric(module);
  register_fitting(module);
  register_bayes(module);
}
