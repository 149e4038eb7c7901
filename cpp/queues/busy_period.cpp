// The busy period B of an M/PH/1 queue with the service S. Its transform solves Takács's equation,
// and its first two moments follow from that:
//
//   B(s) = S(s + rate - rate B(s)),
//   E[B] = E[S] / (1 - load),   Var(B) = (Var(S) + load E[S]^2) / (1 - load)^3.
//
// Its distribution comes from queues/busy_period_truncation.cpp where that is quick and accurate,
// and otherwise from queues/takacs_inversion.cpp.

#include "queues/busy_period.hpp"

#include <optional>

#include "queues/busy_period_truncation.hpp"
#include "queues/takacs_inversion.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// In multiplications: up to the first, truncation takes under a tenth of a second.
constexpr double kQuickWork = 6e8, kMaxTruncationWork = 1e12, kMaxStates = 5e7;

struct Setting {
  LawPtr service;
  double rate, level, bound;
  BusyMethod method;
};

class BusyEvaluator final : public Evaluator {
 public:
  BusyEvaluator(const Law& law, const Setting& setting) : Evaluator(law, 0), setting_(setting) {}

  Evaluation read(Quantity quantity, double time, bool) override {
    const Law& service = *setting_.service;
    if (service.outline.positive == 0) return {};
    if (time == 0) return service.evaluator(1)->read(quantity, 0, true);
    const bool automatic = setting_.method == BusyMethod::automatic;
    if (setting_.method != BusyMethod::inversion &&
        can_truncate(time, automatic ? kQuickWork : kMaxTruncationWork)) {
      // The bound is absolute, so the far tail is left to the inversion.
      if (!automatic ||
          queue().read(Quantity::survival, time) > std::min(1e4 * setting_.bound, 1e-4)) {
        return {Wide(queue().read(quantity, time)) * service.outline.positive};
      }
    } else if (setting_.method == BusyMethod::truncation) {
      refuse<LimitError>("the truncation at ", static_cast<long long>(setting_.level),
                         " customers is too large or too ", "stiff to reach the time ", time,
                         ". Use the method 'auto' or 'inversion'.");
    }
    return {inversion().read(quantity, time)};
  }

  double hazard(double) override { refuse("a busy period has no hazard function here."); }

 private:
  /// Customers who need no service change nothing, so the truncation leaves them out.
  double rate() const { return setting_.rate * setting_.service->outline.positive; }

  bool can_truncate(double time, double work) const {
    if (setting_.service->outline.phases * setting_.level > kMaxStates) return false;
    const Generator& service = setting_.service->working();
    return service.formed() && TruncatedQueue::work(service, rate(), setting_.level, time) <= work;
  }

  TruncatedQueue& queue() {
    if (!queue_) {
      Generator service = setting_.service->working();
      for (double& share : service.alpha) share /= setting_.service->outline.positive;
      queue_.emplace(service, rate(), setting_.level);
    }
    return *queue_;
  }

  /// A busy period is one service, which the later arrivals interrupt: B(s) = S(u(s)).
  TakacsInversion& inversion() {
    if (!inversion_) {
      const auto image = [&service = *setting_.service](const TakacsEquation::Root& point) {
        const Transform busy = service.transform(point.u);
        return TakacsInversion::Image{busy.value - service.outline.atom, busy.complement,
                                      busy.diverges};
      };
      inversion_.emplace(law_, PoissonInputs{{setting_.service, setting_.rate}},
                         std::vector{setting_.service}, image);
    }
    return *inversion_;
  }

  const Setting& setting_;
  std::optional<TruncatedQueue> queue_;
  std::optional<TakacsInversion> inversion_;
};

Outline outline_of(Outline service) {
  service.workspace = kMaxVector;  // one evaluator serves all points, and is kept between calls
  return service;
}

class BusyPeriod final : public Law {
 public:
  explicit BusyPeriod(Setting setting)
      : Law(outline_of(setting.service->outline)),
        setting_(std::move(setting)),
        load_(setting_.rate * static_cast<double>(setting_.service->mean())) {
    if (!(load_ < 1)) refuse("the load is ", load_, ", so a busy period may never end.");
  }

  Generator generator() const override { refuse("a busy period is not phase-type."); }
  std::unique_ptr<Evaluator> evaluator(std::size_t) const override {
    return std::make_unique<BusyEvaluator>(*this, setting_);
  }

  Series series(int order) const override {
    return composed(setting_.service->series(order),
                    stretch_series({{setting_.service, setting_.rate}}, order));
  }

  Wide variance() const override {
    const Law& service = *setting_.service;
    return (service.variance() + power(service.mean(), 2) * load_) / power(Wide(1 - load_), 3);
  }

 private:
  double find_horizon() const override { return HUGE_VAL; }

  Setting setting_;
  double load_;
};

}  // namespace

Distribution busy_period(const Distribution& service, double rate, double level, double bound,
                         BusyMethod method) {
  if (service.outline().discrete || !(rate > 0 && level >= 1)) {
    refuse("a busy period needs a continuous service, a positive rate, and a level of 1 or more.");
  }
  return Distribution(
      std::make_shared<BusyPeriod>(Setting{service.law(), rate, level, bound, method}));
}

}  // namespace phasetype
