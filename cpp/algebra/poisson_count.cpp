// The number N of events of a Poisson process during a phase-type time (alpha, T) with the exit
// rates t, such as the arrivals during a service. It is a discrete phase-type count on the same p
// phases. With R = (rate I - T)^-1, it has
//
//   start rate alpha R,   matrix rate R,   exits R t.
//
// Its generating function E[z^N] is the time's Laplace transform at rate (1 - z).

#include "algebra/closure_helpers.hpp"

namespace phasetype {
namespace {

constexpr double kMaxCyclic = 3000;

Outline outline_of(const Law& time, double rate) {
  Outline outline = time.outline;
  require_vector(outline.phases, "the count of events");
  if (outline.phases > kMaxCyclic && !only_forwards(time.generator())) {
    refuse<LimitError>("the model has ", static_cast<long long>(outline.phases),
                       " phases, but the limit for a count ",
                       "of events is 3,000, unless its T is upper triangular.");
  }
  const Transform none = time.transform(rate);
  outline.discrete = true;
  outline.fastest = 1;
  outline.workspace = outline.phases;
  outline.atom = none.value.real();
  outline.positive = none.complement.real();
  outline.lowest = 0;
  outline.highest = outline.positive > 0 ? HUGE_VAL : 0;
  return outline;
}

class PoissonCount final : public Law {
 public:
  PoissonCount(LawPtr time, double rate)
      : Law(outline_of(*time, rate)), time_(std::move(time)), rate_(rate) {}

  /// The phase at each event, which steps by rate (rate I - T)^-1.
  Generator generator() const override {
    Generator g = time_->generator();
    g.form();
    const int p = g.phases();
    const Resolvent<double> resolvent(g, rate_);
    SparseRows steps;
    const bool forwards = only_forwards(g);
    std::vector<double> pivots;
    for (int i = 0; i < p; ++i) {
      pivots.push_back(1 + g.rates[i] / rate_);
      if (forwards) {
        for (const auto& jump : g.jumps[i]) steps.add(jump.column, jump.value / rate_);
      } else {
        checkpoint();
        std::vector<double> row(p);
        row[i] = rate_;
        resolvent.apply_to_row(row);
        for (int j = 0; j < p; ++j) steps.add(j, row[j]);
      }
      steps.end_row();
    }
    g.factors = forwards ? triangular_inverse(std::move(pivots), std::move(steps))
                         : sparse(std::move(steps), p);
    for (double& share : g.alpha) share *= rate_;
    resolvent.apply_to_row(g.alpha);
    resolvent.apply_to_column(g.exits);
    g.rates.assign(p, 1);
    g.mass_at_zero = outline.atom;
    g.discrete = true;
    return g;
  }

  Series series(int order) const override {
    Series terms = time_->series(order);
    for (int k = 1; k <= order; ++k) terms[k] *= power(Wide(rate_), k);
    return terms;
  }

  Wide variance() const override { return (time_->variance() * rate_ + time_->mean()) * rate_; }
  Transform transform(Complex s) const override { return time_->transform(rate_ * s / (1.0 + s)); }

 private:
  double find_horizon() const override { return 1 + rate_ * time_->horizon(); }
  double simulation_cost() const override { return 10 + time_->cost_of_a_draw(); }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from([time = time_->sampler(), rate = rate_](Stream& stream) {
      return stream.poisson(rate * time->draw(stream));
    });
  }

  LawPtr time_;
  double rate_;
};

}  // namespace

Distribution poisson_count(const Distribution& model, double rate) {
  require_continuous(model, "the time in which events are counted");
  require_rate(rate, "the rate of events");
  return make<PoissonCount>(model.law(), rate);
}

}  // namespace phasetype
