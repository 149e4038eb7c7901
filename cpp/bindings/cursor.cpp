#include "bindings/cursor.hpp"

#include <atomic>

#include "bindings/bindings.hpp"
#include "distributions/distribution.hpp"

namespace phasetype::bindings {
namespace {

/// One value at a time, with the evaluator's and the sampler's work kept between calls.
class DistributionCursor final : public Cursor {
 public:
  DistributionCursor(const Distribution& distribution, const Seed& seed)
      : law_(distribution.law()), seed_(seed), stream_(seed, 0) {}

  double evaluate(int function, double x) override {
    const Claim claim(busy_);
    // An exception leaves a workspace half done, so each is put back only after a success.
    std::unique_ptr<Functions> functions = std::move(functions_);
    if (!functions) functions = std::make_unique<Functions>(*law_, 100'000);
    const double value = (*functions)(static_cast<Function>(function), x);
    functions_ = std::move(functions);
    return value;
  }

  /// The same draws as Distribution::sample().
  double draw() override {
    const Claim claim(busy_);
    std::unique_ptr<Sampler> sampler = sampler_ ? std::move(sampler_) : law_->sampler();
    if (drawn_ % Distribution::kDrawsPerStream == 0) {
      stream_ = Stream(seed_, drawn_ / Distribution::kDrawsPerStream);
    }
    ++drawn_;
    const double value = sampler->draw(stream_);
    sampler_ = std::move(sampler);
    return value;
  }

 private:
  class Claim {
   public:
    explicit Claim(std::atomic<bool>& busy) : busy_(busy) {
      if (busy_.exchange(true, std::memory_order_acquire)) {
        throw std::runtime_error("two threads are using one Handle. Give each thread its own.");
      }
    }
    ~Claim() { busy_.store(false, std::memory_order_release); }

   private:
    std::atomic<bool>& busy_;
  };

  LawPtr law_;
  Seed seed_;
  Stream stream_;
  std::uint64_t drawn_ = 0;
  std::unique_ptr<Functions> functions_;
  std::unique_ptr<Sampler> sampler_;
  std::atomic<bool> busy_{false};
};

}  // namespace

void register_cursor(py::module_& module) {
  using py::arg;
  py::class_<DistributionCursor>(module, "Cursor")
      .def(py::init<const Distribution&, const Seed&>(), arg("distribution"), arg("seed"))
      .def(
          "evaluate",
          [](DistributionCursor& self, Function function, double x) {
            return released([&] { return self.evaluate(static_cast<int>(function), x); });
          },
          arg("function"), arg("x"))
      .def("capsule", [](DistributionCursor& self) {
        return py::capsule(static_cast<Cursor*>(&self), Cursor::kCapsule);
      });
}

}  // namespace phasetype::bindings
