// The waiting and sojourn times of one class in an M/PH/1 queue with priorities.
// queues/priority_times.hpp gives their Laplace transforms. The distribution functions invert those
// (queues/takacs_inversion.cpp), and the moments come from their Taylor series.

#include "queues/priority_times.hpp"

#include "queues/takacs_inversion.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// The queue as one class sees it. The inputs leave out the customers who need no service.
struct Ranking {
  PoissonInputs higher, own, lower;
  double served, unserved;
  bool preemptive, sojourn;

  /// 1 - load, of the own and higher classes, and of all that count.
  double idle() const { return 1 - load_of(higher) - load_of(own); }
  double empty() const { return idle() - load_of(lower); }
  const Law& service() const { return *own[0].service; }

  std::vector<LawPtr> services() const {
    std::vector<LawPtr> all;
    for (const PoissonInputs* inputs : {&own, &higher, &lower}) {
      for (const PoissonInput& input : *inputs) all.push_back(input.service);
    }
    return all;
  }
};

Outline ranked_outline(const Ranking& ranking) {
  // One evaluator serves all points, and is kept between calls.
  Outline outline{.atom = ranking.empty(), .workspace = kMaxVector};
  outline.positive = load_of(ranking.higher) + load_of(ranking.own) + load_of(ranking.lower);
  if (ranking.sojourn) {
    outline.positive += outline.atom * ranking.served;
    outline.atom *= ranking.unserved;
  }
  for (const LawPtr& service : ranking.services()) {
    outline.fastest = std::max(outline.fastest, service->outline.fastest);
    outline.stages = std::max(outline.stages, service->outline.stages);
  }
  return outline;
}

class PriorityEvaluator final : public Evaluator {
 public:
  PriorityEvaluator(const Law& law, const Ranking& ranking)
      : Evaluator(law, 0),
        ranking_(ranking),
        idle_(ranking.idle()),
        empty_(ranking.empty()),
        own_(ranking.own),
        lower_(ranking.lower),
        inversion_(law, ranking.higher, ranking.services(),
                   [this](const TakacsEquation::Root& point) { return image(point); }) {}

  Evaluation read(Quantity quantity, double time, bool) override {
    if (time > 0) return {inversion_.read(quantity, time)};
    if (quantity == Quantity::density) return {density_at_zero()};
    return {quantity == Quantity::survival ? law_.outline.positive : 0};
  }

  double hazard(double) override { refuse("a priority class's time has no hazard function here."); }

 private:
  TakacsInversion::Image image(const TakacsEquation::Root& point) {
    const Transform &higher = point.residual, own = own_(point.u), lower = lower_(point.u);
    const Complex ahead = higher.complement + own.complement, divisor = idle_ + ahead;
    const TakacsInversion::Image wait{(empty_ * (higher.value + own.value) + lower.value) / divisor,
                                      (ahead + lower.complement) / divisor,
                                      own.diverges || lower.diverges || !(divisor.real() > 0)};
    if (!ranking_.sojourn) return wait;
    const Transform service = ranking_.service().transform(ranking_.preemptive ? point.u : point.s);
    const Complex any_wait = ranking_.served * (empty_ + wait.positive);
    return {any_wait * service.value + ranking_.unserved * wait.positive,
            wait.complement + any_wait * service.complement, wait.diverges || service.diverges};
  }

  /// The limit of s F(s), in which load R(u) tends to rate / s.
  double density_at_zero() const {
    const auto rate = [](const PoissonInputs& inputs) {
      return static_cast<double>(work_series(inputs, 0)[0]);
    };
    const double wait =
        empty_ * (rate(ranking_.higher) + rate(ranking_.own)) + rate(ranking_.lower);
    if (!ranking_.sojourn) return wait;
    const Wide service = ranking_.service().evaluator(1)->read(Quantity::density, 0, true).value;
    return ranking_.unserved * wait + ranking_.served * empty_ * static_cast<double>(service);
  }

  const Ranking& ranking_;
  double idle_, empty_;
  ResidualWork own_, lower_;
  TakacsInversion inversion_;
};

class PriorityTime final : public Law {
 public:
  explicit PriorityTime(Ranking ranking)
      : Law(ranked_outline(ranking)), ranking_(std::move(ranking)) {}

  Generator generator() const override { refuse("a priority class's time is not phase-type."); }
  std::unique_ptr<Evaluator> evaluator(std::size_t) const override {
    return std::make_unique<PriorityEvaluator>(*this, ranking_);
  }

  Series series(int order) const override {
    const Series stretch = stretch_series(ranking_.higher, order);
    const Series wait = composed(work_ahead(order), stretch);
    if (!ranking_.sojourn) return wait;
    Series service = ranking_.service().series(order);
    for (int k = 1; k <= order; ++k) service[k] *= ranking_.served;
    return multiplied(wait, ranking_.preemptive ? composed(service, stretch) : service);
  }

  /// The work ahead is made of residuals, which are never sharp, so its variance does not cancel.
  Wide variance() const override {
    const Series stretch = stretch_series(ranking_.higher, 2), ahead = work_ahead(2);
    const auto stretched = [&](Wide mean, Wide variance) {
      return variance * power(stretch[1], 2) + mean * stretch[2] * 2;
    };
    const Wide wait = stretched(ahead[1], distance(ahead[2] * 2, power(ahead[1], 2)));
    if (!ranking_.sojourn) return wait;
    const Law& law = ranking_.service();
    const Wide own = (law.variance() + power(law.mean(), 2) * ranking_.unserved) * ranking_.served;
    return wait + (ranking_.preemptive ? stretched(law.mean() * ranking_.served, own) : own);
  }

 private:
  double find_horizon() const override { return HUGE_VAL; }

  /// V times its divisor, term by term. Term k of load R is term k + 1 of rate S.
  Series work_ahead(int order) const {
    const Series higher = work_series(ranking_.higher, order + 1),
                 own = work_series(ranking_.own, order + 1),
                 lower = work_series(ranking_.lower, order + 1);
    Series ahead{1};
    for (int k = 1; k <= order; ++k) {
      Wide sum = lower[k + 1];
      for (int j = 1; j <= k; ++j) sum += (higher[j + 1] + own[j + 1]) * ahead[k - j];
      ahead.push_back(sum / ranking_.idle());
    }
    return ahead;
  }

  Ranking ranking_;
};

}  // namespace

Distribution priority_time(const std::vector<PriorityClass>& classes, std::size_t index,
                           bool preemptive, bool sojourn) {
  if (index >= classes.size()) refuse("the queue has no class ", index, ".");
  Ranking ranking{{}, {}, {}, classes[index].served, classes[index].unserved, preemptive, sojourn};
  for (std::size_t i = 0; i < (preemptive ? index + 1 : classes.size()); ++i) {
    const PriorityClass& each = classes[i];
    const Outline& service = each.service.outline();
    if (service.discrete || service.atom > 0 || !(each.rate * each.served > 0))
      refuse("a priority class needs a positive rate, and a positive, continuous service.");
    PoissonInputs& inputs = i < index ? ranking.higher : i == index ? ranking.own : ranking.lower;
    inputs.push_back({each.service.law(), each.rate * each.served});
  }
  if (!(ranking.empty() > 0))
    refuse("the load is ", 1 - ranking.empty(), ", so the queue grows without end.");
  return Distribution(std::make_shared<PriorityTime>(std::move(ranking)));
}

}  // namespace phasetype
