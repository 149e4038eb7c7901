#include "arrivals/map_search.hpp"
#include "bindings/bindings.hpp"
#include "queues/waits_by_load.hpp"
#include "runtime/refuse.hpp"

namespace phasetype::bindings {
namespace {

using Matrices = std::pair<Array, Array>;

ArrivalStream stream_of(const Matrices& pair) {
  if (pair.first.size() != pair.second.size()) refuse("D0 and D1 must have one shape.");
  return {square_of(pair.first), square_of(pair.second)};
}

/// Consecutive gaps, a block at a time.
struct ArrivalPath {
  std::shared_ptr<const ArrivalProcess> process;
  Stream random;
  ArrivalProcess::Position position{};
};

void register_process(py::module_& module) {
  py::class_<ArrivalProcess, std::shared_ptr<ArrivalProcess>>(module, "ArrivalProcess")
      .def(py::init([](const std::vector<Matrices>& pairs) {
        std::vector<ArrivalStream> streams;
        for (const Matrices& pair : pairs) streams.push_back(stream_of(pair));
        return released([&] { return ArrivalProcess(std::move(streams)); });
      }))
      .def("equilibria",
           [](const ArrivalProcess& self) {
             py::list all;
             for (const auto& part : self.parts())
               all.append(py::make_tuple(part.rate, to_array(part.at_random),
                                         to_array(part.after_arrival)));
             return all;
           })
      .def("loglik", [](const ArrivalProcess& self, const Array& gaps) {
        return released([&] { return log_likelihood(self, span_of(gaps)); });
      });
  py::class_<ArrivalPath>(module, "ArrivalPath")
      .def(py::init([](std::shared_ptr<ArrivalProcess> process, const Seed& seed) {
        return ArrivalPath{std::move(process), Stream(seed, 0)};
      }))
      .def("draw", [](ArrivalPath& self, std::size_t count) {
        Array gaps(static_cast<py::ssize_t>(count));
        const std::span<double> out(gaps.mutable_data(), count);
        run_released([&](const WithGil&) { self.process->draw(self.position, self.random, out); });
        return gaps;
      });
  module.def("mean_times", [](const Array& flows, const Array& leaving) {
    Dense matrix = square_of(flows);
    if (leaving.size() != matrix.rows()) refuse("each state needs a rate of leaving.");
    return to_array(released([&] {
      Team alone(1);
      return mean_times(std::move(matrix), vector_of(leaving), alone);
    }));
  });
}

void register_arrival_fits(py::module_& module) {
  py::class_<ArrivalSearch>(module, "ArrivalSearch")
      .def(py::init([](const Array& gaps, int family, std::uint64_t seed) {
        if (family < 0 || family > 2) refuse("there is no such family.");
        return released(
            [&] { return ArrivalSearch(span_of(gaps), static_cast<ArrivalFamily>(family), seed); });
      }))
      .def("grow",
           [](ArrivalSearch& self, const std::optional<Matrices>& renewal, bool is_wanted,
              int threads) {
             const ArrivalStream start = renewal ? stream_of(*renewal) : ArrivalStream{};
             run_released([&](const WithGil&) { self.grow(start, is_wanted, threads); });
           })
      .def("score",
           [](const ArrivalSearch& self, int states, int threads) {
             return released([&] { return self.score(states, threads); });
           })
      .def("polished", [](const ArrivalSearch& self, int states, int threads) {
        const ArrivalFit fit = released([&] { return self.polished(states, threads); });
        return py::make_tuple(to_array(fit.stream.D0), to_array(fit.stream.D1), fit.iterations,
                              fit.converged);
      });
  py::class_<ReplaysByLoad>(module, "ReplaysByLoad")
      .def(py::init([](const Array& factors, std::size_t servers) {
        return ReplaysByLoad(vector_of(factors), servers);
      }))
      .def("serve",
           [](ReplaysByLoad& self, const Array& gaps, const Array& services, int threads) {
             run_released(
                 [&](const WithGil&) { self.serve(span_of(gaps), span_of(services), threads); });
           })
      .def("figures", [](const ReplaysByLoad& self, const Array& levels) {
        return to_array(self.figures(span_of(levels)));
      });
  py::class_<SemiMarkovQueues>(module, "SemiMarkovQueues")
      .def(py::init(
          [](int regimes, int phases, int servers, const Array& rates, const Array& levels) {
            return SemiMarkovQueues(regimes, phases, servers, vector_of(rates), span_of(levels));
          }))
      .def("figures", [](SemiMarkovQueues& self, const Array& alpha, const Array& rates,
                         const Array& P, int threads) {
        return to_array(released(
            [&] { return self.figures(span_of(alpha), span_of(rates), span_of(P), threads); }));
      });
}

}  // namespace

Matrix<double> square_of(const Array& array) {
  if (array.ndim() != 2 || array.shape(0) != array.shape(1) || array.size() == 0)
    refuse("a square matrix is needed.");
  const auto size = static_cast<int>(array.shape(0));
  Dense matrix(size, size);
  for (int i = 0; i < size; ++i) std::copy_n(array.data(i), size, matrix[i]);
  return matrix;
}

void register_arrivals(py::module_& module) {
  register_process(module);
  register_arrival_fits(module);
}

}  // namespace phasetype::bindings
