// The time of the k-th event: of a Poisson process, which is Erlang, or among Bernoulli trials,
// which is negative binomial. Let N(x) be the number of events up to x, which is Poisson or
// binomial. Then
//
//   P(X > x) = P(N(x) < k),
//   f(x) = rate P(N(x) = k - 1)           for the Erlang distribution,
//   P(X = n) = p P(N(n - 1) = k - 1)      for the negative binomial one.
//
// The Erlang distribution has the mean k / rate, the variance k / rate^2 and the transform (1 + s /
// rate)^-k.
//
// Cost: O(sqrt k) for a tail, which is summed outwards from its largest term.

#include "algebra/closure_helpers.hpp"
#include "distributions/poisson_binomial.hpp"

namespace phasetype {
namespace {

class StagesEvaluator final : public Evaluator {
 public:
  StagesEvaluator(const Law& law, double rate)
      : Evaluator(law, 0), k_(law.outline.phases), rate_(rate), discrete_(law.outline.discrete) {}

  Evaluation read(Quantity quantity, double time, bool) override {
    if (const double value = ordinary(quantity, time); !std::isnan(value)) return {value};
    if (quantity == Quantity::density) {
      if (discrete_ && time == 0) return {};
      return count(k_ - 1, time - discrete_) * Evaluation{rate_};
    }
    // The side away from the mean count is a falling series.
    const bool late = rate_ * time >= k_;
    const Evaluation far = late ? count(k_ - 1, time) * Evaluation{fewer(time)}
                                : count(k_, time) * Evaluation{more(time)};
    if (late == (quantity == Quantity::survival)) return far;
    // Only trials that nearly all succeed leave a small rest, a few steps from the start.
    if (discrete_ && !late && Wide(0.9) < far.value)
      return count(k_ - 1, time) * Evaluation{fewer(time)};
    return {1 - static_cast<double>(far.value)};
  }

  bool read_ordinary(Quantity quantity, std::span<const double> times, double* out) override {
    if (discrete_) return false;
    for (std::size_t i = 0; i < times.size(); ++i) out[i] = ordinary(quantity, times[i]);
    return true;
  }

  double hazard(double time) override {
    if (rate_ * time >= k_) return rate_ / fewer(time);
    return static_cast<double>(read(Quantity::density, time, true).value /
                               read(Quantity::survival, time, true).value);
  }

  /// After j events the rest has k - j stages, and the loss (k - j + r - 1 choose r) / rate^r.
  Wide loss(int order, double time) override {
    const double mean = rate_ * time, start = std::min(k_ - 1, std::floor(mean));
    const Evaluation at_start = count(start, time);
    if (at_start.halvings > 0) return 0;
    Wide first = at_start.value, sum = 1, term = 1;
    for (int r = 1; r <= order; ++r) first = first * ((k_ - start + r - 1) / r) / rate_;
    for (double j = start; j > 0 && sum * 1e-18 < term; --j) {
      sum += term *= j / mean * (k_ - j + order) / (k_ - j);
    }
    term = 1;
    for (double j = start + 1; j < k_ && sum * 1e-18 < term; ++j) {
      sum += term *= mean / j * (k_ - j) / (k_ - j + order);
    }
    pacer_.advance(200 * std::sqrt(k_));
    return first * sum;
  }

 private:
  /// A few stages at a moderate time, in doubles. Otherwise NaN.
  double ordinary(Quantity quantity, double time) {
    const double mean = rate_ * time;
    if (discrete_ || k_ > 24 || !(mean > 1e-6 && mean < 500) || rate_ < 1e-50 || rate_ > 1e50)
      return NAN;
    if (k_ == 1 && quantity == Quantity::absorbed) return -std::expm1(-mean);
    double term = std::exp(-mean), survival = term;
    for (double j = 1; j < k_; ++j) survival += term *= mean / j;
    if (quantity != Quantity::absorbed)
      return quantity == Quantity::density ? rate_ * term : survival;
    return survival < 0.75 ? 1 - survival : term * (mean / k_) * more(time);
  }

  /// The probability of exactly j events.
  Evaluation count(double j, double time) const {
    return Evaluation::exp(discrete_ ? log_binomial(j, time, rate_)
                                     : log_poisson(j, Wide(rate_) * time));
  }
  /// P(j + 1 events) / P(j events) is this over j + 1.
  double odds(double j, double time) const {
    return discrete_ ? (time - j) * (rate_ / (1 - rate_)) : rate_ * time;
  }

  /// P(under k events) / P(k - 1 events).
  double fewer(double time) {
    double sum = 1, term = 1, j = k_ - 1;
    for (; j > 0 && term > 1e-19 * sum; --j) sum += term *= j / odds(j - 1, time);
    pacer_.advance(10 * (k_ - j));
    return sum;
  }
  /// P(k or more events) / P(k events).
  double more(double time) {
    if (discrete_ && time <= k_) return 1;
    double sum = 1, term = 1, j = k_;
    for (; term > 1e-19 * sum; ++j) sum += term *= odds(j, time) / (j + 1);
    pacer_.advance(10 * (j - k_));
    return sum;
  }

  double k_, rate_;
  bool discrete_;
  Pacer pacer_;
};

Outline outline_of(int k, double rate, bool discrete) {
  Outline outline;
  outline.discrete = discrete;
  outline.phases = outline.stages = k;
  outline.fastest = discrete ? 1 : rate;
  outline.lowest = k;
  if (rate == 1) outline.highest = k;
  return outline;
}

class Stages final : public Law {
 public:
  Stages(int k, double rate, bool discrete)
      : Law(outline_of(k, rate, discrete)), k_(k), rate_(rate) {}

  Generator generator() const override {
    Generator g;
    g.discrete = outline.discrete;
    g.alpha = g.exits = std::vector<double>(k_);
    g.alpha.front() = 1;
    g.exits.back() = rate_;
    g.rates.assign(k_, outline.fastest);
    for (int i = 0; i < k_; ++i) {
      if (g.discrete) g.jumps.add(i, 1 - rate_);
      if (i + 1 < k_) g.jumps.add(i + 1, rate_);
      g.jumps.end_row();
    }
    return g;
  }

  std::unique_ptr<Evaluator> evaluator(std::size_t) const override {
    return std::make_unique<StagesEvaluator>(*this, rate_);
  }

  /// Of (1 - s / rate)^-k, or of (1 + s)^k (1 - s (1 - p) / p)^-k.
  Series series(int order) const override {
    Series waits{1}, successes{1};
    for (int j = 1; j <= order; ++j) {
      waits.push_back(waits.back() * ((k_ + j - 1.0) / j) * spread() / rate_);
      successes.push_back(successes.back() * ((k_ - j + 1.0) / j));
    }
    return outline.discrete ? multiplied(successes, waits) : waits;
  }

  double cost_of_a_total(double) const override { return 10; }

  Wide variance() const override { return Wide(k_) * spread() / rate_ / rate_; }

  Cumulants cumulants(Wide unit) const override {
    const auto stage = static_cast<double>(1 / (unit * rate_));
    const double q = spread(), mean = k_ * stage;
    return {mean, mean * stage * q, mean * stage * stage * q * (1 + q),
            mean * stage * stage * stage * q * (1 + q * (4 + q))};
  }

  /// (1 + s / rate)^-k in both kinds of time, with log1p and expm1 taken in the complex plane.
  Transform transform(Complex s) const override {
    const Complex u = s / rate_;
    const double length = std::abs(u) < 0.5
                              ? std::log1p(u.real() * (2 + u.real()) + u.imag() * u.imag()) / 2
                              : std::log(std::abs(1.0 + u));
    const double size = -k_ * length, angle = -k_ * std::arg(1.0 + u), half = std::sin(angle / 2);
    if (u.imag() == 0 && u.real() > -1) return {std::exp(size), -std::expm1(size)};
    const Complex value = std::polar(std::exp(size), angle);
    return {value,
            {2 * half * half - std::expm1(size) * std::cos(angle), -value.imag()},
            u.real() <= -1};
  }

 private:
  struct Direct final : Sampler {
    explicit Direct(const Stages& law) : law(law) {}
    double draw(Stream& stream) override { return total(1, stream); }
    double total(double count, Stream& stream) override {
      if (count == 0) return 0;
      return law.outline.discrete ? stream.trials(count * law.k_, law.rate_)
                                  : stream.erlang(count * law.k_) / law.rate_;
    }
    const Stages& law;
  };

  double spread() const { return outline.discrete ? 1 - rate_ : 1; }
  double find_horizon() const override { return k_ / rate_; }
  double simulation_cost() const override { return std::min(k_, 8); }
  std::unique_ptr<Sampler> simulator() const override { return std::make_unique<Direct>(*this); }

  int k_;
  double rate_;  // or the probability of a success
};

void require_stages(int k, const char* name) {
  if (k < 1) refuse(name, " is ", k, ", but must be at least 1.");
  require_vector(k, "the model");
}

}  // namespace

Distribution erlang(int shape, double rate) {
  require_stages(shape, "shape");
  require_rate(rate, "rate");
  return make<Stages>(shape, rate, false);
}

Distribution negative_binomial(int successes, double p) {
  require_stages(successes, "successes");
  if (!(p >= 1e-300 && p <= 1)) {
    refuse("p is ", p, ", but the probability of a success must lie between 1e-300 and 1.");
  }
  return make<Stages>(successes, p, true);
}

}  // namespace phasetype
