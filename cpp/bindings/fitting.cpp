#include <numeric>

#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"
#include "fitting/estep.hpp"
#include "fitting/fit.hpp"

namespace phasetype::bindings {
namespace {

/// The model given that it is not zero: zeros are counted apart from the fitters.
Model positive_part(const Distribution& distribution) {
  Model model = distribution.generator().dense();
  const double mass = std::accumulate(model.alpha.begin(), model.alpha.end(), 0.0);
  for (double& alpha : model.alpha) alpha /= mass;
  return model;
}

Statistics estep(const Distribution& distribution, const Sample& sample, EStep method,
                 int threads) {
  Statistics statistics(0);
  run_released([&](const WithGil&) {
    Team team(threads);
    statistics = finite_statistics(positive_part(distribution), sample, method, team);
  });
  return statistics;
}

std::vector<Fit> run_fit(const Summary& summary, const Sample* exact, Family family, Method method,
                         int fewest_phases, int most_phases, const Distribution* init,
                         std::optional<int> random_starts, int iteration_limit, double tolerance,
                         std::uint64_t seed, int threads, const py::object& report) {
  FitOptions options{family,          method,    fewest_phases, most_phases, {}, random_starts,
                     iteration_limit, tolerance, seed,          threads,     {}};
  if (init != nullptr) options.init = positive_part(*init);
  const bool reports = !report.is_none();
  std::vector<Fit> fits;
  run_released([&](const WithGil& with_gil) {
    if (reports) {
      options.report = [&](const Progress& now) {
        with_gil([&] { report(now.phases, now.iteration, now.loglik, now.fraction); });
      };
    }
    fits = fit(summary, exact, options);
  });
  return fits;
}

}  // namespace

void register_fitting(py::module_& module) {
  using py::arg;
  py::enum_<Family>(module, "Family")
      .value("acyclic", Family::acyclic)
      .value("coxian", Family::coxian)
      .value("general", Family::general);
  py::enum_<Method>(module, "Method")
      .value("accelerated", Method::accelerated)
      .value("em", Method::em)
      .value("em_runge_kutta", Method::em_runge_kutta);
  py::enum_<EStep>(module, "EStep")
      .value("uniformization", EStep::uniformization)
      .value("runge_kutta", EStep::runge_kutta);
  py::class_<Statistics>(module, "Statistics")
      .def_readonly("loglik", &Statistics::loglik)
      .def_property_readonly("starts", [](const Statistics& self) { return to_array(self.starts); })
      .def_property_readonly("time", [](const Statistics& self) { return to_array(self.time); })
      .def_property_readonly("jumps", [](const Statistics& self) { return to_array(self.jumps); })
      .def_property_readonly("exits", [](const Statistics& self) { return to_array(self.exits); });
  py::class_<Fit>(module, "Fit")
      .def_property_readonly("alpha", [](const Fit& self) { return to_array(self.model.alpha); })
      .def_property_readonly("jumps", [](const Fit& self) { return to_array(self.model.jumps); })
      .def_property_readonly("exits", [](const Fit& self) { return to_array(self.model.exits); })
      .def_readonly("loglik", &Fit::loglik)
      .def_readonly("iterations", &Fit::iterations)
      .def_readonly("converged", &Fit::converged)
      .def_readonly("nodes", &Fit::nodes)
      .def_readonly("summary_error", &Fit::summary_error);
  module.def("estep", &estep, arg("distribution"), arg("sample"), arg("method"), arg("threads"));
  module.def("fit", &run_fit, arg("summary"), arg("exact"), py::kw_only(), arg("family"),
             arg("method"), arg("fewest_phases"), arg("most_phases"), arg("init"),
             arg("random_starts"), arg("iteration_limit"), arg("tolerance"), arg("seed"),
             arg("threads"), arg("report"));
}

}  // namespace phasetype::bindings
