// The time to complete work (alpha, T) that fails at a Poisson rate r, and then waits for a repair
// (beta, S). Pérez (2006) gives the closures without mass at zero. With the exits s of the repair,
// (x) as the Kronecker product, and again no mass at zero, the generators are
//
//   resume:   [[T - r I, r I (x) beta], [I (x) s, I (x) S]],
//   restart:  [[T - r I, r 1 beta], [s alpha, S]].
//
// Let W and R be the Laplace transforms of the work and the repair. If the work resumes, the time
// has the transform W(z + r (1 - R(z))). If it restarts, the time has the mean
//
//   (1 + r E[repair]) (1 - W(r)) / (r W(r)).
//
// Shapes: work of m phases and a repair of n give m + m n phases to resume, and m + n to restart.

#include "algebra/closure_helpers.hpp"

namespace phasetype {
namespace {

Outline outline_of(const Outline& work, double rate, const Outline& repair, Policy policy) {
  Outline all = work;
  const bool resume = policy == Policy::resume;
  all.phases = all.workspace = work.phases + (resume ? work.phases : 1) * repair.phases;
  all.stages = work.stages + (resume ? work.stages : 1) * repair.stages;
  all.fastest = std::max(work.fastest + rate, repair.fastest);
  require_vector(all.phases, "the time to completion");
  return all;
}

class Interrupted : public Law {
 public:
  Interrupted(LawPtr work, double rate, LawPtr repair, Policy policy)
      : Law(outline_of(work->outline, rate, repair->outline, policy)),
        work_(std::move(work)),
        repair_(std::move(repair)),
        rate_(rate) {}

 protected:
  /// The mean time that a unit of work takes, with the repairs that it causes.
  Wide stretch() const { return repair_->mean() * rate_ + 1; }

  LawPtr work_, repair_;
  double rate_;
};

class Resume final : public Interrupted {
 public:
  using Interrupted::Interrupted;

  /// The phases of the work, then each of them with each phase of the repair.
  Generator generator() const override {
    Generator g = work_->generator();
    const Generator b = repair_->generator();
    const int m = g.phases(), size = m + m * b.phases();
    g.factors = blocks(size, {{0, 0, g.as_operator()},
                              {0, m, between_identities(m, as_row(b.alpha), 1), rate_},
                              {m, 0, between_identities(m, as_column(b.exits), 1)},
                              {m, m, between_identities(m, b.as_operator(), 1)}});
    for (double& own : g.rates) own += rate_ * repair_->outline.positive;
    for (int i = 0; i < m; ++i) append(g.rates, b.rates);
    g.alpha.resize(size);
    g.exits.resize(size);
    return g;
  }

  /// The work's generating function at s + rate (E[exp(s R)] - 1).
  Series series(int order) const override {
    Series inner = repair_->series(order);
    for (Wide& term : inner) term *= rate_;
    if (order > 0) inner[1] += 1;
    return composed(work_->series(order), inner);
  }

  Wide variance() const override {
    const Wide repair_square = repair_->variance() + power(repair_->mean(), 2);
    return work_->mean() * rate_ * repair_square + work_->variance() * power(stretch(), 2);
  }

  Transform transform(Complex s) const override {
    if (outline.positive == 0) return work_->transform(s);
    const Transform repair = repair_->transform(s);
    if (repair.diverges && s.imag() == 0) return repair;
    return work_->transform(s + rate_ * repair.complement);
  }

 private:
  double find_horizon() const override {
    return repair_->horizon() + work_->horizon() * static_cast<double>(stretch());
  }

  double simulation_cost() const override {
    return work_->cost_of_a_draw() +
           repair_->cost_of_a_total(rate_ * static_cast<double>(work_->mean()));
  }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from(
        [work = work_->sampler(), repair = repair_->sampler(), rate = rate_](Stream& stream) {
          const double time = work->draw(stream);
          return time + repair->total(stream.poisson(rate * time), stream);
        });
  }
};

class Restart final : public Interrupted {
 public:
  using Interrupted::Interrupted;

  /// The phases of the work, then those of the repair. Either may take no time.
  Generator generator() const override {
    Generator g = work_->generator();
    const Generator b = repair_->generator();
    const int m = g.phases(), size = m + b.phases();
    const std::vector<double> failures(m, rate_);
    g.factors = blocks(size, {{0, 0, g.as_operator()},
                              {0, 0, outer(failures, g.alpha), b.mass_at_zero},
                              {0, m, outer(failures, b.alpha)},
                              {m, 0, outer(b.exits, g.alpha)},
                              {m, m, b.as_operator()}});
    for (double& own : g.rates) own += rate_;
    for (double& exit : g.exits) exit += rate_ * b.mass_at_zero * g.mass_at_zero;
    append(g.rates, b.rates);
    append(g.exits, b.exits, g.mass_at_zero);
    g.alpha.resize(size);
    return g;
  }

  Series series(int order) const override {
    if (order != 1) return Law::series(order);
    const Transform attempt = work_->transform(rate_);
    return {1, Wide(attempt.complement.real()) / attempt.value.real() / rate_ * stretch()};
  }

 private:
  double find_horizon() const override {
    return repair_->horizon() + work_->horizon() + static_cast<double>(repair_->mean() + mean());
  }

  double simulation_cost() const override {
    return (1 + work_->cost_of_a_draw() + repair_->cost_of_a_draw()) /
           work_->transform(rate_).value.real();
  }

  std::unique_ptr<Sampler> simulator() const override {
    return sampler_from(
        [work = work_->sampler(), repair = repair_->sampler(), rate = rate_](Stream& stream) {
          for (double time = 0;;) {
            const double needed = work->draw(stream), failure = stream.exponential() / rate;
            if (needed <= failure) return time + needed;
            time += failure + repair->draw(stream);
          }
        });
  }
};

}  // namespace

Distribution with_failures(const Distribution& work, double rate, const Distribution& repair,
                           Policy policy) {
  require_continuous(work, "the work");
  require_continuous(repair, "the repair");
  if (rate == 0) return work;
  require_rate(rate, "the failure rate");
  if (policy == Policy::resume) return make<Resume>(work.law(), rate, repair.law(), policy);
  if (!(work.law()->transform(rate).value.real() > 1e-250)) {
    refuse("at the failure rate ", rate,
           " an attempt succeeds with a probability below 1e-250, so ",
           "the work never ends. Lower the rate, or let the work resume.");
  }
  return make<Restart>(work.law(), rate, repair.law(), policy);
}

}  // namespace phasetype
