#include "algebra/algebra.hpp"

#include "bindings/bindings.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

/// The entries are in row order, without duplicates.
Distribution from_entries(const Array& alpha, const Indices& rows, const Indices& columns,
                          const Array& values, bool discrete) {
  const py::ssize_t p = alpha.size(), count = values.size();
  SparseRows matrix;
  py::ssize_t at = 0;
  if (rows.size() != count || columns.size() != count) refuse("T's entries differ in length.");
  for (py::ssize_t i = 0; i < p; ++i) {
    for (; at < count && rows.data()[at] == i; ++at) {
      matrix.entries.push_back({static_cast<int>(columns.data()[at]), values.data()[at]});
    }
    matrix.end_row();
  }
  if (at < count) refuse("T has an entry in row ", rows.data()[at], ", outside the matrix.");
  return phase_type(vector_of(alpha), matrix, discrete);
}

/// A closure may solve or square when it is made.
template <class... Arguments>
auto without_gil(Distribution (*closure)(Arguments...)) {
  return
      [closure](Arguments... arguments) { return released([&] { return closure(arguments...); }); };
}

}  // namespace

void register_algebra(py::module_& module) {
  py::enum_<Policy>(module, "Policy")
      .value("resume", Policy::resume)
      .value("restart", Policy::restart);
  module.def("phase_type", &from_entries);
  module.def("erlang", &erlang);
  module.def("negative_binomial", &negative_binomial);
  module.def("coxian", &coxian);
  module.def("tabulated", without_gil(&tabulated));
  module.def("sum", &sum);
  module.def("mixture", &mixture);
  module.def("minimum", &minimum);
  module.def("maximum", &maximum);
  module.def("scaled", &scaled);
  module.def("random_sum", without_gil(&random_sum));
  module.def("poisson_count", without_gil(&poisson_count));
  module.def("residual", without_gil(&residual));
  module.def("equilibrium", without_gil(&equilibrium));
  module.def("with_failures", without_gil(&with_failures));
}

}  // namespace phasetype::bindings
