#include <pybind11/complex.h>

#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"
#include "distributions/gauss_legendre.hpp"

namespace phasetype::bindings {
namespace {

using Complexes = py::array_t<Complex, py::array::c_style | py::array::forcecast>;

Array evaluate(const Distribution& self, Function function, const Array& arguments, int threads) {
  Array result(arguments.size());
  const std::span<const double> in = span_of(arguments);
  const std::span<double> out(result.mutable_data(), in.size());
  run_released([&](const WithGil&) { self.evaluate(function, in, out, threads); });
  return result;
}

Array sample(const Distribution& self, const Seed& seed, py::ssize_t count, int threads,
             std::size_t skipped) {
  Array result(count);
  const std::span<double> out(result.mutable_data(), static_cast<std::size_t>(count));
  run_released([&](const WithGil&) { self.sample(seed, out, threads, skipped); });
  return result;
}

Complexes transform(const Distribution& self, const Complexes& arguments) {
  const py::ssize_t count = arguments.size();
  Complexes result(count);
  const Complex* in = arguments.data();
  Complex* out = result.mutable_data();
  run_released([&](const WithGil&) {
    for (py::ssize_t i = 0; i < count; ++i) {
      checkpoint();
      out[i] = self.transform(in[i]);
    }
  });
  return result;
}

/// The variance, the standard deviation and the squared coefficient of variation. Each may be in
/// range where the others are not.
std::array<double, 3> spread(const Distribution& self) {
  return released([&] {
    const Wide variance = self.variance(), mean = self.law()->mean();
    return std::array{static_cast<double>(variance), static_cast<double>(square_root(variance)),
                      is_zero(mean) ? NAN : static_cast<double>(variance / mean / mean)};
  });
}

/// T's values, their columns, and where each row starts.
py::tuple entries(const Distribution& self) {
  const Generator g = released([&] { return self.generator(); });
  const auto count =
      static_cast<py::ssize_t>(g.jumps.entries.size()) + (g.discrete ? 0 : g.phases());
  py::array_t<int> starts(g.phases() + 1), columns(count);
  Array values(count);
  int at = 0;
  const auto add = [&](int column, double value) {
    columns.mutable_data()[at] = column;
    values.mutable_data()[at++] = value;
  };
  for (int i = 0; i < g.phases(); ++i) {
    starts.mutable_data()[i] = at;
    if (!g.discrete) add(i, -g.rates[i]);
    for (const auto& [j, value] : g.jumps[i]) add(j, value);
  }
  starts.mutable_data()[g.phases()] = at;
  return py::make_tuple(values, columns, starts);
}

template <double Outline::* field>
double of_outline(const Distribution& self) {
  return self.outline().*field;
}

}  // namespace

void register_distributions(py::module_& module) {
  using py::arg;
  py::enum_<Function>(module, "Function")
      .value("pdf", Function::pdf)
      .value("cdf", Function::cdf)
      .value("sf", Function::sf)
      .value("logpdf", Function::logpdf)
      .value("logcdf", Function::logcdf)
      .value("logsf", Function::logsf)
      .value("ppf", Function::ppf)
      .value("isf", Function::isf)
      .value("hazard", Function::hazard)
      .value("loss1", Function::loss1)
      .value("loss2", Function::loss2);
  module.attr("DRAWS_PER_RUN") = Distribution::kDrawsPerStream;
  py::class_<Distribution>(module, "Distribution")
      .def_property_readonly("phases", &of_outline<&Outline::phases>)
      .def_property_readonly("mass_at_zero", &of_outline<&Outline::atom>)
      .def_property_readonly("lowest", &of_outline<&Outline::lowest>)
      .def_property_readonly("highest", &of_outline<&Outline::highest>)
      .def(
          "alpha",
          [](const Distribution& self) { return to_array(released([&] { return self.alpha(); })); })
      .def(
          "exits",
          [](const Distribution& self) { return to_array(released([&] { return self.exits(); })); })
      .def("compressed_rows", &entries)
      .def("evaluate", &evaluate, arg("function"), arg("arguments"), arg("threads"))
      .def("sample", &sample, arg("seed"), arg("count"), arg("threads"), arg("skipped"))
      .def("transform", &transform, arg("arguments"))
      .def("moment", [](const Distribution& self,
                        int order) { return released([&] { return self.moment(order); }); })
      .def("factorial_moment",
           [](const Distribution& self, int order) {
             return released([&] { return self.factorial_moment(order); });
           })
      .def("central_moment",
           [](const Distribution& self, int order, bool standardized) {
             return released([&] { return self.central_moment(order, standardized); });
           })
      .def("horizon",
           [](const Distribution& self) { return released([&] { return self.law()->horizon(); }); })
      .def("spread", &spread)
      .def("edge_after", [](const Distribution& self, double edge) {
        return Panels(self.outline()).after(edge);
      });
}

}  // namespace phasetype::bindings
