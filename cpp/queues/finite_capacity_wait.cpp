// The wait in a queue with c servers and a finite capacity. A customer who finds all servers busy
// and j others waiting starts after j + 1 departures. Let D0 and D1 be the rates of the busy
// servers without and with a departure, and the row found_j the probabilities of their states as
// such a customer finds them. Then
//
//   E[exp(-s W)] = at_once + sum_j found_j ((s I - D0)^-1 D1)^(j + 1) 1.
//
// That is a phase-type time with one block of phases for each j. A small one is evaluated from its
// generator, and a large one by distributions/bromwich_inversion.cpp.
//
// Shapes: `found` is places x states, and the generator has as many phases as that has entries.

#include "queues/finite_capacity_wait.hpp"

#include <numbers>
#include <numeric>

#include "algebra/closure_helpers.hpp"
#include "algebra/from_generator.hpp"
#include "distributions/bromwich_inversion.hpp"
#include "distributions/poisson_binomial.hpp"

namespace phasetype {
namespace {

/// Up to so many phases the generator is squared in a few hundredths of a second.
constexpr int kPhasesToSquare = 256;
constexpr double kLog2 = std::numbers::ln2;

/// Regroups the rows of `found` by how many of the customers ahead need any service, which is a
/// binomial count.
Dense without_instant(const Dense& found, double instant) {
  Dense lasting(found.rows(), found.columns());
  const std::vector<double> sums = row_sums(found);
  const double odds = (1 - instant) / instant;
  for (int j = 0; j < found.rows(); ++j) {
    if (j % 64 == 0) checkpoint();
    if (sums[j] == 0) continue;
    const int mode = std::min(static_cast<int>((j + 1) * (1 - instant)), j);
    const double peak = j == 0 ? 1 : std::exp(log_binomial(j - mode, j, instant));
    const auto spread = [&](int k, double share) {
      for (int i = 0; i < found.columns(); ++i) lasting[k][i] += share * found[j][i];
    };
    double share = peak;
    for (int k = mode; k <= j && share > 1e-40; share *= odds * (j - k) / (k + 1), ++k)
      spread(k, share);
    share = peak;
    for (int k = mode; k > 0 && (share *= k / (odds * (j - k + 1))) > 1e-40; --k)
      spread(k - 1, share);
  }
  return lasting;
}

/// The time to the next departure.
Generator one_block(const Pool& busy) {
  Generator g;
  g.alpha.resize(busy.size());
  g.rates = g.exits = row_sums(busy.ends);
  for (int i = 0; i < busy.size(); ++i) {
    for (const auto& move : busy.moves.entries[i]) {
      if (move.column != i) g.jumps.add(move.column, move.value), g.rates[i] += move.value;
    }
    g.jumps.end_row();
  }
  return g;
}

Generator all_blocks(const Pool& busy, const Dense& found, int places, double at_once) {
  const Generator block = one_block(busy);
  const Sparse handover = busy.ends * busy.starts;
  const int size = busy.size();
  Generator g;
  g.mass_at_zero = at_once;
  std::vector<double> row(size);
  for (int j = 0; j < places; ++j) {
    g.alpha.insert(g.alpha.end(), found[j], found[j] + size);
    append(g.exits, block.exits, j == 0);
    append(g.rates, block.rates);
    for (int i = 0; i < size; ++i) {
      if (j > 0) {
        for (const auto& next : handover.entries[i]) row[next.column] += next.value;
        for (const auto& next : handover.entries[i])
          g.jumps.add((j - 1) * size + next.column, std::exchange(row[next.column], 0));
      }
      for (const auto& move : block.jumps[i]) g.jumps.add(j * size + move.column, move.value);
      g.jumps.end_row();
    }
  }
  return g;
}

std::vector<Complex> times(const std::vector<Complex>& x, const Sparse& matrix) {
  std::vector<Complex> result(matrix.columns);
  for (int i = 0; i < matrix.rows(); ++i) {
    for (const auto& entry : matrix.entries[i]) result[entry.column] += x[i] * entry.value;
  }
  return result;
}

std::vector<Complex> times(const Sparse& matrix, const std::vector<Complex>& x) {
  std::vector<Complex> result(matrix.rows());
  for (int i = 0; i < matrix.rows(); ++i) {
    for (const auto& entry : matrix.entries[i]) result[i] += entry.value * x[entry.column];
  }
  return result;
}

double size_of(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

bool is_multiple(const std::vector<Complex>& x, const std::vector<Complex>& of, Complex ratio) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!(size_of(x[i] - ratio * of[i]) <= 1e-14 * size_of(x[i]))) return false;
  }
  return true;
}

/// The logarithm of the sum of exp(k growth) over k below `count`.
Complex log_of_series(Complex growth, double count) {
  if (growth.real() > 0) return (count - 1) * growth + log_of_series(-growth, count);
  const auto less_one = [](Complex x) {
    const double half = std::sin(x.imag() / 2);
    return Complex(std::expm1(x.real()) * std::cos(x.imag()) - 2 * half * half,
                   std::exp(x.real()) * std::sin(x.imag()));
  };
  return std::log(growth == 0.0 ? count : less_one(count * growth) / less_one(growth));
}

/// Places in each of which the weights are exp(growth) times those of the one before.
struct GeometricRun {
  int begin, end;
  double growth;
};

/// The runs of places whose weights are geometric: the first places, which an overloaded queue
/// never sees, and those far from both ends.
std::vector<GeometricRun> stretches_of(const Dense& found, const std::vector<double>& weights,
                                       int places) {
  int first = 0;
  while (first < places && weights[first] < 1e-280) ++first;
  std::vector<GeometricRun> stretches{{0, first, 0}};
  int begin = (first + places) / 2, end = begin + 1;
  if (end >= places) return stretches;
  const double ratio = weights[end] / weights[begin];
  const auto follows = [&](int j) {
    double distance = 0;
    for (int i = 0; i < found.columns(); ++i)
      distance += std::abs(found[j][i] - ratio * found[j - 1][i]);
    return distance <= 5e-13 * weights[j] && weights[j] > 1e-290;
  };
  while (end < places && follows(end)) ++end;
  while (begin > first && follows(begin)) --begin;
  if (end - begin > 2) {
    const double growth =
        (std::log(weights[end - 1]) - std::log(weights[begin])) / (end - 1 - begin);
    stretches.push_back({begin, end, growth});
  }
  return stretches;
}

class FiniteCapacityWait final : public GeneratorLaw {
 public:
  FiniteCapacityWait(Pool busy, Dense found, int places, double at_once)
      : GeneratorLaw(all_blocks(busy, found, places, at_once)),
        busy_(std::move(busy)),
        block_(one_block(busy_)),
        found_(std::move(found)),
        weights_(row_sums(found_)),
        from_(places + 1),
        stretches_(stretches_of(found_, weights_, places)),
        places_(places) {
    for (int j = places - 1; j >= 0; --j) from_[j] = from_[j + 1] + weights_[j];
  }

  bool is_inverted() const override {
    return outline.phases > kPhasesToSquare &&
           is_quick_to_factorise(block_, std::max(3e6, 100 * outline.phases));
  }

  LogTransforms log_transforms(Complex s) const override {
    const Resolvent<Complex> resolvent(block_, s);
    if (s.imag() == 0 && !resolvent.converges()) return {0, 0, true};
    const Complex density = from_the_front(resolvent, s.real() >= 0);
    const Complex rest = log_of_sum(std::log(from_[0]), density + Complex(0, std::numbers::pi));
    // Near zero that difference cancels.
    if (rest.real() > std::log(0.02 * from_[0])) return {density, rest - std::log(s)};
    return from_the_back(resolvent);
  }

 private:
  /// Horner's rule from the last place. y 2^scale is the transform of the time in one block.
  LogTransforms from_the_back(const Resolvent<Complex>& resolvent) const {
    std::vector<Complex> y(busy_.size());
    Complex survival = -HUGE_VAL, recent = 0;
    int scale = std::ilogb(weights_[places_ - 1]);
    for (int j = places_ - 1;; --j) {
      double size = 0;
      for (const Complex& each : y) size += std::abs(each.real()) + std::abs(each.imag());
      const int wanted = std::max(scale + std::ilogb(std::max(size, 1e-300)),
                                  weights_[j] > 0 ? std::ilogb(weights_[j]) : -1'000'000'000);
      if (std::abs(wanted - scale) > 200) {
        survival = log_of_sum(survival, std::log(std::exchange(recent, 0)) + scale * kLog2);
        for (Complex& each : y) each *= std::ldexp(1.0, scale - wanted);
        scale = wanted;
      }
      for (int i = 0; i < busy_.size(); ++i) y[i] += std::ldexp(found_[j][i], -scale);
      resolvent.apply_to_row(y);
      recent = std::accumulate(y.begin(), y.end(), recent);
      y = times(y, busy_.ends);
      if (j == 0) break;
      y = times(y, busy_.starts);
    }
    return {std::log(std::accumulate(y.begin(), y.end(), Complex{})) + scale * kLog2,
            log_of_sum(survival, std::log(recent) + scale * kLog2)};
  }

  /// The logarithm of the density's transform: the sum of found_j u_j, where u_j exp(scale) is the
  /// transform of the time to j + 1 departures. Soon each u_j is a multiple of the last, and then a
  /// stretch is a geometric series. Right of zero, u_j only shrinks, so the rest may not matter.
  Complex from_the_front(const Resolvent<Complex>& resolvent, bool shrinks) const {
    std::vector<Complex> u(block_.exits.begin(), block_.exits.end()), last;
    Complex scale = 0, total = -HUGE_VAL, recent = 0;
    const auto settle = [&] {
      total = log_of_sum(total, std::log(std::exchange(recent, 0)) + scale);
    };
    auto stretch = stretches_.begin();
    for (int j = 0; j < places_; ++j) {
      resolvent.apply_to_column(u);
      const auto largest = std::ranges::max_element(u, {}, [](Complex x) { return size_of(x); });
      const double size = size_of(*largest);
      if (!(size > 0)) break;
      while (stretch != stretches_.end() && stretch->end <= j + 1) ++stretch;
      const bool is_inside = stretch != stretches_.end() && j >= stretch->begin && j > 0;
      const Complex ratio = is_inside ? *largest / last[largest - u.begin()] : 0;
      if (is_inside && is_multiple(u, last, ratio)) {
        settle();
        const double count = stretch->end - 1 - j;
        const Complex first = std::inner_product(u.begin(), u.end(), found_[j], Complex{});
        const Complex growth = std::log(ratio) + stretch->growth;
        total = log_of_sum(total, std::log(first) + scale + log_of_series(growth, count));
        scale += count * std::log(ratio), j = stretch->end - 1;
      }
      recent = std::inner_product(u.begin(), u.end(), found_[j], recent);
      if (size < 1e-20 || size > 1e20 || j % 16 == 15) {
        settle();
        for (Complex& each : u) each /= size;
        scale += std::log(size);
        if (shrinks && scale.real() + std::log(from_[j + 1]) < total.real() - 39) break;
      }
      last = u;
      u = times(busy_.ends, times(busy_.starts, u));
    }
    settle();
    return total;
  }

  Pool busy_;
  Generator block_;
  Dense found_;
  /// Of each place, and of all from it on.
  std::vector<double> weights_, from_;
  std::vector<GeometricRun> stretches_;
  int places_;
};

}  // namespace

Distribution finite_capacity_wait(const Pool& busy, Dense found, double at_once, double instant) {
  if (instant > 0) found = without_instant(found, instant);
  std::vector<double> weights = row_sums(found);
  const double total = std::accumulate(weights.begin(), weights.end(), at_once);
  found = 1 / total * std::move(found);
  for (weights = row_sums(found); !weights.empty() && weights.back() < 1e-305;) weights.pop_back();
  if (weights.empty()) return no_wait();
  require_vector(static_cast<double>(weights.size()) * busy.size(), "the wait");
  return make<FiniteCapacityWait>(busy, std::move(found), static_cast<int>(weights.size()),
                                  at_once / total);
}

Distribution no_wait() {
  Generator g{.alpha = {0}, .exits = {1}, .rates = {1}, .jumps = {}, .factors = {}};
  g.mass_at_zero = 1;
  g.jumps.end_row();
  return from_generator(std::move(g));
}

}  // namespace phasetype
