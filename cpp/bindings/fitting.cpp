#include <numeric>

#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"
#include "fitting/expectation.hpp"
#include "fitting/fit.hpp"

namespace phasetype::bindings {
namespace {

/// The model given that it is not zero: zeros are counted apart from the fitters.
Model positive_part(const Distribution& distribution) {
  Model model = distribution.generator().dense();
  const double mass = std::accumulate(model.alpha.begin(), model.alpha.end(), 0.0);
  for (int i = 0; i < model.phases(); ++i) {
    model.alpha[i] /= mass;
    model.jumps[i][i] = 0;  // a discrete model's stay is what its moves leave
  }
  return model;
}

Statistics estep(const Distribution& distribution, const Observations& observations, EStep method,
                 int threads) {
  return released([&] {
    Team team(threads);
    return em_statistics(positive_part(distribution), observations, method, team);
  });
}

std::vector<Fit> run_fit(const Evidence& evidence, const Observations* exact, Family family,
                         Method method, int fewest_phases, int most_phases,
                         const Distribution* init, std::optional<int> random_starts,
                         int iteration_limit, double tolerance, std::uint64_t seed, int threads,
                         const py::object& report, const std::vector<int>& shapes, int branches,
                         double size_bias) {
  FitOptions options{family,          method,    fewest_phases, most_phases, {}, random_starts,
                     iteration_limit, tolerance, seed,          threads,     {}, shapes,
                     branches,        size_bias};
  if (init != nullptr) options.init = positive_part(*init);
  const bool reports = !report.is_none();
  std::vector<Fit> fits;
  run_released([&](const WithGil& with_gil) {
    if (reports) {
      options.report = [&](const Progress& now) {
        with_gil([&] { report(now.phases, now.iteration, now.loglik, now.fraction); });
      };
    }
    fits = fit(evidence, exact, options);
  });
  return fits;
}

std::vector<std::tuple<double, int, double>> branches_of(const Fit& fit) {
  std::vector<std::tuple<double, int, double>> listed;
  for (const auto& branch : fit.mixture.branches)
    listed.emplace_back(branch.weight, branch.shape, branch.rate());
  return listed;
}

}  // namespace

void register_fitting(py::module_& module) {
  using py::arg;
  py::enum_<Family>(module, "Family")
      .value("acyclic", Family::acyclic)
      .value("coxian", Family::coxian)
      .value("general", Family::general)
      .value("hyperexponential", Family::hyperexponential)
      .value("hyper_erlang", Family::hyper_erlang)
      .value("erlang", Family::erlang)
      .value("hypoexponential", Family::hypoexponential);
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
      .def_property_readonly("branches", &branches_of)
      .def_readonly("iterations", &Fit::iterations)
      .def_readonly("gains", &Fit::gains)
      .def_readonly("converged", &Fit::converged)
      .def_readonly("nodes", &Fit::nodes)
      .def_readonly("summary_error", &Fit::summary_error);
  module.def("estep", &estep, arg("distribution"), arg("observations"), arg("method"),
             arg("threads"));
  module.def("fit", &run_fit, arg("evidence"), arg("exact"), py::kw_only(), arg("family"),
             arg("method"), arg("fewest_phases"), arg("most_phases"), arg("init"),
             arg("random_starts"), arg("iteration_limit"), arg("tolerance"), arg("seed"),
             arg("threads"), arg("report"), arg("shapes"), arg("branches"), arg("size_bias"));
}

}  // namespace phasetype::bindings
