#include <numeric>

#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"
#include "fitting/canonical_form.hpp"
#include "fitting/estep_censored_truncated.hpp"
#include "fitting/fit.hpp"
#include "fitting/transformed_fit.hpp"
#include "runtime/refuse.hpp"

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

std::optional<Statistics> unsorted_estep(const Distribution& distribution, const Array& values,
                                         int threads) {
  const auto span = span_of(values);
  return released([&] {
    Team team(threads);
    return unsorted_statistics(positive_part(distribution), span, team);
  });
}

std::vector<Fit> run_fit(const SummarizedTrace& trace, const Observations* exact, Family family,
                         Method method, int fewest_phases, int most_phases,
                         const Distribution* init, std::optional<int> random_starts,
                         int iteration_limit, double tolerance, std::uint64_t seed, int threads,
                         const py::object& report, const std::vector<int>& shapes, int branches,
                         double size_bias, bool rough) {
  FitOptions options{family,          method,    fewest_phases, most_phases, {}, random_starts,
                     iteration_limit, tolerance, seed,          threads,     {}, shapes,
                     branches,        size_bias, rough};
  if (init != nullptr) options.init = positive_part(*init);
  const bool reports = !report.is_none();
  std::vector<Fit> fits;
  run_released([&](const WithGil& with_gil) {
    if (reports) {
      options.report = [&](const Progress& now) {
        with_gil([&] { report(now.phases, now.iteration, now.loglik, now.fraction); });
      };
    }
    fits = fit(trace, exact, options);
  });
  return fits;
}

using Coordinated = std::pair<std::vector<double>, Fit>;

std::vector<Coordinated> run_climbs(
    TimeTransform transform, const std::vector<double>& low, const std::vector<double>& high,
    double middle, double ceiling, const Array& times, const Array& weights, const Array& rows,
    const std::vector<std::pair<std::vector<double>, const Distribution*>>& starts, bool coxian,
    int iteration_limit, double tolerance, int threads) {
  if (times.size() != weights.size()) refuse("a sample needs one weight for each of its times.");
  const TransformProblem problem{
      transform,         low, high, middle, ceiling, {vector_of(times), vector_of(weights)},
      intervals_of(rows)};
  std::vector<TransformedFit> fits;
  for (const auto& [at, base] : starts) {
    if (base == nullptr || at.empty() || at.size() != low.size() || at.size() != high.size())
      refuse("a start needs a base, and a coordinate for each bound.");
    fits.push_back({at, {positive_part(*base)}});
  }
  return released([&] {
    Team team(threads);
    climb_transformed(problem, fits, iteration_limit, tolerance, team);
    std::vector<Coordinated> found;
    for (auto& [at, fit] : fits) {
      if (coxian) fit.model = canonical_form(fit.model)->coxian();
      found.emplace_back(at, fit);
    }
    return found;
  });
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
  py::enum_<TimeTransform>(module, "Transform")
      .value("pareto", TimeTransform::pareto)
      .value("weibull", TimeTransform::weibull)
      .value("lognormal", TimeTransform::lognormal)
      .value("loglogistic", TimeTransform::loglogistic)
      .value("gompertz", TimeTransform::gompertz)
      .value("shift", TimeTransform::shift);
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
  module.def("unsorted_estep", &unsorted_estep, arg("distribution"), arg("values"), arg("threads"));
  module.def("climb_transformed", &run_climbs, arg("transform"), py::kw_only(), arg("low"),
             arg("high"), arg("middle"), arg("ceiling"), arg("times"), arg("weights"),
             arg("intervals"), arg("starts"), arg("coxian"), arg("iteration_limit"),
             arg("tolerance"), arg("threads"));
  module.def("fit", &run_fit, arg("evidence"), arg("exact"), py::kw_only(), arg("family"),
             arg("method"), arg("fewest_phases"), arg("most_phases"), arg("init"),
             arg("random_starts"), arg("iteration_limit"), arg("tolerance"), arg("seed"),
             arg("threads"), arg("report"), arg("shapes"), arg("branches"), arg("size_bias"),
             arg("rough"));
}

}  // namespace phasetype::bindings
