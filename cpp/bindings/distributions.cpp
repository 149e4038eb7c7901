#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

/// The entries are in row order, without duplicates.
std::unique_ptr<Distribution> from_entries(const Array& alpha, const Indices& rows,
                                           const Indices& columns, const Array& values) {
  const py::ssize_t p = alpha.size(), count = values.size();
  SparseRows matrix;
  py::ssize_t at = 0;
  if (rows.size() != count || columns.size() != count) refuse("T's entries differ in length.");
  for (py::ssize_t i = 0; i < p; ++i) {
    for (; at < count && rows.data()[at] == i; ++at) {
      const std::int64_t j = columns.data()[at];
      if (j < 0 || j >= p) refuse("T has an entry in column ", j, ", outside the matrix.");
      matrix.entries.push_back({static_cast<int>(j), values.data()[at]});
    }
    matrix.end_row();
  }
  if (at < count) refuse("T has an entry in row ", rows.data()[at], ", outside the matrix.");
  return std::make_unique<Distribution>(
      Generator::checked({alpha.data(), alpha.data() + p}, matrix));
}

Array evaluate(const Distribution& self, Function function, const Array& arguments, int threads) {
  Array result(arguments.size());
  const std::span<const double> in = span_of(arguments);
  const std::span<double> out(result.mutable_data(), in.size());
  run_released([&](const WithGil&) { self.evaluate(function, in, out, threads); });
  return result;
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
      .value("hazard", Function::hazard)
      .value("ppf", Function::ppf)
      .value("isf", Function::isf);
  py::class_<Distribution>(module, "Distribution")
      .def(py::init(&from_entries), arg("alpha"), arg("rows"), arg("columns"), arg("values"))
      .def_property_readonly("mass_at_zero",
                             [](const Distribution& self) { return self.generator().mass_at_zero; })
      .def("evaluate", &evaluate, arg("function"), arg("arguments"), arg("threads"))
      .def(
          "moment",
          [](const Distribution& self, int order) {
            double result;
            run_released([&](const WithGil&) { result = self.moment(order); });
            return result;
          },
          arg("order"))
      .def("variance", [](const Distribution& self) {
        std::pair<double, double> result;
        run_released([&](const WithGil&) { result = self.variance(); });
        return result;
      });
}

}  // namespace phasetype::bindings
