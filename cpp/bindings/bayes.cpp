#include "bayes/run_chains.hpp"
#include "bindings/bindings.hpp"
#include "prediction/predictive_distribution.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

using bayes::ChainRecord;
using prediction::Draw;
using prediction::PredictiveDistribution;
using prediction::PredictiveFunction;
using prediction::Subject;

/// `rows` hold a time, its logarithm and a count, and `censored` two ends and a count.
std::vector<ChainRecord> sample_posterior(const Array& rows, const Array& censored,
                                          const std::vector<double>& sizes,
                                          const std::vector<double>& concentrations, double alpha,
                                          double beta, double theta, double tail, double tail_scale,
                                          bool paper, bool splits, bool births, bool leaps,
                                          int chains, std::int64_t burn_in, std::int64_t sweeps,
                                          std::int64_t thin, const Seed& seed, int threads,
                                          const py::object& report) {
  if (rows.ndim() != 2 || rows.shape(1) != 3) refuse("a group of values has three numbers.");
  std::vector<bayes::Group> groups;
  for (const double* row = rows.data(); row < rows.data() + rows.size(); row += 3) {
    groups.push_back({row[0], row[1], row[2]});
  }
  if (censored.ndim() != 2 || censored.shape(1) != 3) refuse("an interval has three numbers.");
  std::vector<bayes::CensoredGroup> intervals;
  for (const double* row = censored.data(); row < censored.data() + censored.size(); row += 3) {
    intervals.push_back(bayes::CensoredGroup::of(row[0], row[1], row[2]));
  }
  const bayes::Prior prior(sizes, concentrations, alpha, beta, theta, {tail, tail_scale});
  const bool reports = !report.is_none();
  std::vector<ChainRecord> records;
  run_released([&](const WithGil& with_gil) {
    const bayes::Report forward = [&](std::int64_t done, int size, double loglik) {
      with_gil([&] { report(done, size, loglik); });
    };
    records = bayes::sample(prior, bayes::ServiceData(std::move(groups), std::move(intervals)),
                            {paper, splits, births, leaps}, {chains, burn_in, sweeps, thin}, seed,
                            threads, reports ? forward : nullptr);
  });
  return records;
}

/// The first three have a row for each draw, in which a weight of zero is no component.
PredictiveDistribution make_predictive_distribution(Subject subject, const Array& weights,
                                                    const Array& means, const Array& shapes,
                                                    const Array& atoms, const Array& rates,
                                                    int threads) {
  std::vector<Draw> draws(atoms.size());
  for (py::ssize_t i = 0; i < atoms.size(); ++i) {
    draws[i].atom = atoms.at(i), draws[i].rate = rates.at(i);
    for (py::ssize_t j = 0; j < weights.shape(1); ++j) {
      if (!(weights.at(i, j) > 0)) continue;
      draws[i].weights.push_back(weights.at(i, j));
      draws[i].means.push_back(means.at(i, j));
      draws[i].shapes.push_back(shapes.at(i, j));
    }
  }
  return released([&] {
    Team team(threads);
    return PredictiveDistribution(subject, draws, team);
  });
}

template <auto method>
Array ask(const PredictiveDistribution& self, PredictiveFunction function, const Array& points,
          int threads) {
  const auto x = span_of(points);
  return to_array(released([&] {
    Team team(threads);
    return (self.*method)(function, x, team);
  }));
}

template <auto member>
Array column(const ChainRecord& self) {
  return to_array(self.*member);
}

std::vector<std::pair<std::uint64_t, std::uint64_t>> tallies_of(const ChainRecord& record) {
  std::vector<std::pair<std::uint64_t, std::uint64_t>> pairs;
  for (const bayes::AcceptanceCount& tally : record.tallies)
    pairs.emplace_back(tally.accepted, tally.proposed);
  return pairs;
}

}  // namespace

void register_bayes(py::module_& module) {
  using py::arg;
  py::class_<ChainRecord>(module, "ChainRecord")
      .def_property_readonly("sizes", &column<&ChainRecord::sizes>)
      .def_property_readonly("logliks", &column<&ChainRecord::logliks>)
      .def_property_readonly("weights", &column<&ChainRecord::weights>)
      .def_property_readonly("means", &column<&ChainRecord::means>)
      .def_property_readonly("shapes", &column<&ChainRecord::shapes>)
      .def_property_readonly("tallies", &tallies_of)
      .def_readonly("search_missed", &ChainRecord::search_missed)
      .def_readonly("expected_mean", &ChainRecord::expected_mean);
  module.def("sample_posterior", &sample_posterior, arg("groups"), arg("intervals"), py::kw_only(),
             arg("sizes"), arg("concentrations"), arg("alpha"), arg("beta"), arg("theta"),
             arg("tail"), arg("tail_scale"), arg("paper"), arg("splits"), arg("births"),
             arg("leaps"), arg("chains"), arg("burn_in"), arg("sweeps"), arg("thin"), arg("seed"),
             arg("threads"), arg("report"));
  py::enum_<Subject>(module, "Subject")
      .value("service_time", Subject::service_time)
      .value("number_in_system", Subject::number_in_system)
      .value("waiting_time", Subject::waiting_time)
      .value("sojourn_time", Subject::sojourn_time)
      .value("busy_period", Subject::busy_period);
  py::enum_<PredictiveFunction>(module, "PredictiveFunction")
      .value("density", PredictiveFunction::density)
      .value("cdf", PredictiveFunction::cdf)
      .value("sf", PredictiveFunction::sf);
  py::class_<PredictiveDistribution>(module, "PredictiveDistribution")
      .def(py::init(&make_predictive_distribution))
      .def("average", &ask<&PredictiveDistribution::average>)
      .def("quantiles", &ask<&PredictiveDistribution::quantiles>)
      .def("each", &ask<&PredictiveDistribution::each>)
      .def("each_quantile", &ask<&PredictiveDistribution::each_quantile>);
}

}  // namespace phasetype::bindings
