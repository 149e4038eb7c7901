#include <pthread.h>

#include <atomic>
#include <exception>

#include "bindings/bindings.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "simd/dispatch.hpp"

namespace phasetype::bindings {
namespace {

/// The calls that are in the engine now, on any thread. Further ones share the cores with them.
std::atomic<int> running_calls{0};

struct RunningCall {
  RunningCall() { ++running_calls; }
  // A child that was forked from a callback ends a call that it does not count.
  ~RunningCall() {
    if (--running_calls < 0) ++running_calls;
  }
};

std::exception_ptr failure_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::exception&) {
    return std::current_exception();
  }
  return nullptr;
}

}  // namespace

void run_released(const std::function<void(const WithGil&)>& compute) {
  PyThreadState* thread = PyEval_SaveThread();
  const WithGil with_gil = [&](const std::function<void()>& action) {
    PyEval_RestoreThread(thread);
    const std::exception_ptr failure = failure_of(action);
    thread = PyEval_SaveThread();
    if (failure) std::rethrow_exception(failure);
  };
  const std::exception_ptr failure = failure_of([&] {
    const RunningCall call;
    const InterruptScope scope([&] {
      with_gil([] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      });
    });
    compute(with_gil);
  });
  PyEval_RestoreThread(thread);
  if (failure) std::rethrow_exception(failure);
}

Array to_array(std::span<const double> values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

Array to_array(const Matrix<double>& matrix) {
  Array array({matrix.rows(), matrix.columns()});
  for (int i = 0; i < matrix.rows(); ++i)
    std::copy_n(matrix[i], matrix.columns(), array.mutable_data(i));
  return array;
}

void register_runtime(py::module_& module) {
  py::register_local_exception_translator([](std::exception_ptr failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const LimitError& error) {
      py::set_error(py::module_::import("phasetype._errors").attr("LimitError"), error.what());
    }
  });
  pthread_atfork(nullptr, nullptr, [] { running_calls = 0; });
  module.def("running_calls", [] { return running_calls.load(); });
  module.def("isa", [] { return kernels().name; });
  module.def("available_isas", &available_isas);
  module.def("use_isa", &use_isa, py::arg("name"));
}

}  // namespace phasetype::bindings
