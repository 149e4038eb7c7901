// The EM algorithm for hyper-Erlang distributions (Thümmler, Buchholz and Telek 2005), and for
// hyperexponential ones, in which every shape is 1 (Khayari, Sadre and Haverkort 2003). Branch b
// has the weight alpha_b, the fixed shape k_b and the rate r_b. For times x with weights w,
//
//   E-step:  P(b | x) = alpha_b Erlang(x; k_b, r_b) / f(x),
//            count_b = sum w P(b | x),   time_b = sum w P(b | x) x,
//   M-step:  alpha_b = count_b / sum of the counts,   r_b = k_b count_b / time_b.
//
// The same sums give the gradient for BFGS, since the derivative of the log-likelihood by log r_b
// is k_b count_b - r_b time_b. The loops over the values are in simd/hyper_erlang_estep.hpp and
// simd/hyper_erlang_censored_estep.hpp. fitting/mixture_search.cpp chooses the shapes.
//
// Shapes: m branches have 3m parameters, for their rates, their weights and their shapes. Cost:
// O(m) for each exact value.

#include "fitting/em_hyper_erlang_hyperexponential.hpp"

#include "distributions/poisson_binomial.hpp"
#include "fitting/censored_likelihood.hpp"
#include "fitting/size_bias.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// log n! for the small n that the shapes of most branches need.
const std::array<double, 64> kSmallLogFactorials = [] {
  std::array<double, 64> table{};
  double factorial = 1;
  for (int n = 1; n < 64; ++n) table[n] = std::log(factorial *= n);
  return table;
}();

double log_factorial(double k) {
  return k < 64 ? kSmallLogFactorials[static_cast<int>(k)] : -1 - log_poisson(k, 1);
}

/// By branch: the expected number of values, and the sum of their durations.
struct BranchStatistics {
  std::vector<double> count, time;

  void reset(std::size_t branches) {
    count.assign(branches, 0);
    time.assign(branches, 0);
  }
};

/// The intervals of some terms, in columns for the kernel.
struct IntervalColumns {
  struct FormColumns {
    IntervalForm form;
    std::vector<double> first, second, weights;

    void add(double a, double b, double weight) {
      first.push_back(a);
      second.push_back(b);
      weights.push_back(weight);
    }
  };

  explicit IntervalColumns(const Terms& terms)
      : runs{{IntervalForm::beyond, terms.beyond.times, terms.beyond.times, terms.beyond.weights},
             {IntervalForm::within, terms.within.times, terms.within.times, terms.within.weights},
             {IntervalForm::between, {}, {}, {}},
             {IntervalForm::narrow, {}, {}, {}}} {
    for (const auto& [lower, upper, weight] : terms.broad)
      runs[2].add(terms.ends[lower], terms.ends[upper], weight);
    for (const auto& [nodes, width, weight] : terms.narrow)
      runs[3].add(terms.nodes[nodes[0]], width, weight);
  }

  FormColumns runs[4];
};

class MixtureObjective final : public Objective, StatisticsAccumulator {
 public:
  MixtureObjective(const Coordinates& coordinates, const Observations& observations, double unit,
                   bool plain_em)
      : coordinates_(coordinates),
        observations_(observations),
        seen_intervals_(observations.seen),
        window_intervals_(observations.windows),
        unit_(unit),
        plain_em_(plain_em) {
    log_exact_ = logs_of(observations.seen.exact.times);
  }

  void evaluate(Point& point) override {
    const UnderflowMode mode(Underflow::to_zero);
    load(point.parameters);
    const auto branches = static_cast<int>(shapes_.size());
    const bool truncated = observations_.windows.size() > 0;
    double loglik = 0;
    if (truncated) {
      loglik -= accumulate_terms(observations_.windows, window_intervals_);
      windows_ = sums_;
    }
    const bool biased = observations_.bias.share > 0;
    if (biased) loglik -= penalise();
    loglik += accumulate_terms(observations_.seen, seen_intervals_);
    set_derivatives(point, sums_, truncated || biased ? &windows_ : nullptr,
                    [&](Point& at, const BranchStatistics& members) {
                      for (int b = 0; b < branches; ++b) {
                        set_rate(at, b, shapes_[b] * members.count[b],
                                 chain_.rates[b] * members.time[b]);
                      }
                      set_choice(at, branches, members.count);
                    });
    keep_if_finite(point, loglik);
    if (plain_em_) maximise(point, truncated);
  }

 private:
  static constexpr std::size_t kBlock = 1 << 14;

  void load(std::span<const double> parameters) {
    const std::size_t branches = parameters.size() / 3;
    coordinates_.decode(parameters.first(2 * branches), chain_);
    if (!std::ranges::equal(shapes_, parameters.last(branches))) {
      shapes_.assign(parameters.end() - static_cast<std::ptrdiff_t>(branches), parameters.end());
      powers_ = log_factorials_ = offsets_ = shapes_;
      for (std::size_t b = 0; b < branches; ++b) log_factorials_[b] = log_factorial(--powers_[b]);
      if (work_.size() < branches * kMixtureBlock) work_.resize(branches * kMixtureBlock);
    }
    for (std::size_t b = 0; b < branches; ++b) {
      offsets_[b] = std::log(chain_.alpha[b] / unit_) +
                    shapes_[b] * std::log(chain_.rates[b] * unit_) - log_factorials_[b];
    }
  }

  /// Puts the statistics of the terms in sums_, and returns their log-likelihood. What the kernel
  /// for intervals cannot do is done in logarithms, one time after another.
  double accumulate_terms(const Terms& terms, const IntervalColumns& intervals) {
    sums_.reset(shapes_.size());
    const double loglik = terms.size() > terms.exact.size() ? add_intervals(intervals) : 0;
    if (!std::isnan(loglik)) return loglik + add_densities(terms.exact, 1);
    sums_.reset(shapes_.size());
    return add_terms(terms, *this);
  }

  double add_intervals(const IntervalColumns& intervals) {
    if (std::ranges::max(shapes_) > kMaxTailStages) return NAN;
    const auto branches = static_cast<int>(shapes_.size());
    double loglik = 0;
    for (const auto& [form, first, second, weights] : intervals.runs) {
      for (std::size_t at = 0; at < weights.size() && !std::isnan(loglik); at += kBlock) {
        const std::size_t count = std::min(kBlock, weights.size() - at);
        loglik += kernels().mixture_tails({branches, chain_.alpha.data(), shapes_.data(),
                                           chain_.rates.data(), form, &first[at], &second[at],
                                           &weights[at], count, work_.data(), sums_.count.data(),
                                           sums_.time.data()});
        pacer_.advance((50.0 * static_cast<double>(count) + 500) * branches);
      }
    }
    return loglik;
  }

  /// Returns the mean's term, and puts its statistics in windows_. The length-biased law picks a
  /// branch by its share of the mean, and gives it one more stage.
  double penalise() {
    windows_.reset(shapes_.size());
    double mean = 0;
    for (std::size_t b = 0; b < shapes_.size(); ++b)
      mean += windows_.count[b] = chain_.alpha[b] * shapes_[b] / chain_.rates[b];
    const MeanPenalty penalty(observations_.bias, mean);
    for (std::size_t b = 0; b < shapes_.size(); ++b) {
      windows_.count[b] *= penalty.slope / mean;
      windows_.time[b] = windows_.count[b] * (shapes_[b] + 1) / chain_.rates[b];
    }
    return penalty.value;
  }

  /// In the unit of the data, so that the terms of a long branch's log-density cancel less.
  std::vector<double> logs_of(std::span<const double> times) const {
    std::vector<double> logs;
    for (double time : times) logs.push_back(std::log(std::max(time / unit_, 1e-300)));
    return logs;
  }

  /// Fills terms_ with each branch's share, and returns the logarithm of the mixture's quantity.
  double shares_at(Quantity quantity, double time) {
    terms_.resize(shapes_.size());
    tails_.resize(shapes_.size());
    for (std::size_t b = 0; b < shapes_.size(); ++b) {
      const double events = chain_.rates[b] * time;
      tails_[b] = quantity == Quantity::density
                      ? log_poisson(powers_[b], events) + std::log(chain_.rates[b])
                      : log_tail(quantity, shapes_[b], events);
      terms_[b] = std::log(chain_.alpha[b]) + tails_[b];
      pacer_.advance(200 + 50 * std::sqrt(shapes_[b]));
    }
    const double largest = std::ranges::max(terms_);
    double sum = 0;
    for (double& term : terms_) sum += term = std::exp(term - largest);
    for (double& term : terms_) term /= sum;
    return largest + std::log(sum);
  }

  static double log_tail(Quantity quantity, double shape, double events) {
    const LogTails tails = log_poisson_tails(shape, events);
    return quantity == Quantity::survival ? tails.fewer : tails.more;
  }

  std::vector<double> logarithms(Quantity quantity, std::span<const double> times) override {
    std::vector<double> logs;
    for (double time : times) logs.push_back(shares_at(quantity, time));
    return logs;
  }

  double add(Quantity quantity, const Sample& sample, double sign) override {
    if (quantity == Quantity::density) return add_densities(sample, sign);
    double loglik = 0;
    for (std::size_t n = 0; n < sample.size(); ++n) {
      loglik += sample.weights[n] * shares_at(quantity, sample.times[n]);
      for (std::size_t b = 0; b < shapes_.size(); ++b) {
        if (!(terms_[b] > 1e-200)) continue;
        // t f_k(t) is the mean times f_(k + 1)(t), on either side of a time.
        const double longer = log_tail(quantity, shapes_[b] + 1, chain_.rates[b] * sample.times[n]);
        const double share = sign * sample.weights[n] * terms_[b];
        sums_.count[b] += share;
        sums_.time[b] += share * shapes_[b] / chain_.rates[b] * std::exp(longer - tails_[b]);
      }
    }
    return loglik;
  }

  double add_densities(const Sample& sample, double sign) {
    if (sample.size() == 0) return 0;
    const bool known = &sample == &observations_.seen.exact;
    const std::vector<double> own = known ? std::vector<double>{} : logs_of(sample.times);
    const std::vector<double>& logs = known ? log_exact_ : own;
    const auto branches = static_cast<int>(shapes_.size());
    double loglik = 0;
    for (std::size_t at = 0; at < sample.size(); at += kBlock) {
      const std::size_t count = std::min(kBlock, sample.size() - at);
      loglik += kernels().mixture({branches, offsets_.data(), powers_.data(), chain_.rates.data(),
                                   &sample.times[at], &logs[at], &sample.weights[at], count,
                                   work_.data(), sign, sums_.count.data(), sums_.time.data()});
      pacer_.advance((5.0 * static_cast<double>(count) + 500) * branches);
    }
    return loglik;
  }

  /// The M-step, with the values that truncation hid.
  void maximise(Point& point, bool truncated) {
    const double all = truncated ? weight_before_truncation(observations_.windows, *this) : 0;
    const std::size_t branches = shapes_.size();
    point.em_step = point.parameters;
    for (std::size_t b = 0; b < branches; ++b) {
      double count = sums_.count[b], time = sums_.time[b];
      if (truncated) {
        count += all * chain_.alpha[b] - windows_.count[b];
        time += all * chain_.alpha[b] * shapes_[b] / chain_.rates[b] - windows_.time[b];
      }
      if (count > 1e-100 && time > 0)
        point.em_step[b] = coordinates_.parameter(shapes_[b] * count / time);
      point.em_step[branches + b] = std::sqrt(std::max(count, 0.0));
    }
  }

  Coordinates coordinates_;
  const Observations& observations_;
  const IntervalColumns seen_intervals_, window_intervals_;
  double unit_;
  bool plain_em_;
  Chain chain_;  // the weights and the rates
  std::vector<double> shapes_, powers_, log_factorials_, offsets_, log_exact_, terms_, tails_;
  AlignedVector<double> work_;
  BranchStatistics sums_, windows_;
  Pacer pacer_;
};

}  // namespace

std::vector<double> encode_mixture(const HyperErlang& mixture, const Coordinates& coordinates) {
  const std::size_t count = mixture.branches.size();
  std::vector<double> parameters(3 * count);
  for (std::size_t b = 0; b < count; ++b) {
    parameters[b] = coordinates.parameter(mixture.branches[b].rate());
    parameters[count + b] = std::sqrt(std::max(mixture.branches[b].weight, 0.0));
    parameters[2 * count + b] = mixture.branches[b].shape;
  }
  return parameters;
}

HyperErlang decode_mixture(std::span<const double> parameters, const Coordinates& coordinates) {
  const std::size_t branches = parameters.size() / 3;
  const Chain chain = coordinates.chain(parameters.first(2 * branches));
  HyperErlang mixture;
  for (std::size_t b = 0; b < branches; ++b) {
    const double shape = parameters[2 * branches + b];
    mixture.branches.push_back({chain.alpha[b], static_cast<int>(shape), shape / chain.rates[b]});
  }
  return mixture.sorted();
}

ObjectiveMaker mixture_objectives(const Coordinates& coordinates, const Observations& observations,
                                  double unit, bool plain_em) {
  return [=, &observations]() -> std::unique_ptr<Objective> {
    return std::make_unique<MixtureObjective>(coordinates, observations, unit, plain_em);
  };
}

}  // namespace phasetype
