#include "queues/countdown.hpp"

#include <numbers>
#include <numeric>

#include "algebra/parts.hpp"
#include "algebra/plain.hpp"
#include "distributions/bromwich.hpp"
#include "distributions/counts.hpp"

namespace phasetype {
namespace {

/// Up to so many phases the generator is squared in a few hundredths of a second.
constexpr int kPhasesToSquare = 256;

/// By how many of those ahead need service, which is binomial.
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

class Countdown final : public Plain {
 public:
  Countdown(Pool busy, Dense found, int places, double at_once)
      : Plain(all_blocks(busy, found, places, at_once)),
        busy_(std::move(busy)),
        block_(one_block(busy_)),
        found_(std::move(found)),
        weights_(row_sums(found_)),
        from_(places + 1),
        places_(places) {
    for (int j = places - 1; j >= 0; --j) from_[j] = from_[j + 1] + weights_[j];
  }

  bool is_inverted() const override {
    return outline.phases > kPhasesToSquare &&
           is_quick_to_factorise(block_, std::max(3e6, 100 * outline.phases));
  }

  /// Horner's rule from the last place. y 2^scale is the transform of the time in one block.
  LogTransforms log_transforms(Complex s) const override {
    const Resolvent<Complex> resolvent(block_, s);
    if (s.imag() == 0 && !resolvent.converges()) return {0, 0, true};
    if (const std::optional<Complex> value = from_the_front(resolvent, s))
      return {std::log(*value), std::log((from_[0] - *value) / s)};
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

 private:
  static constexpr double kLog2 = std::numbers::ln2;

  /// The density's transform, summed from the first place on until the rest cannot matter: right of
  /// zero, each further departure only shrinks it. Nothing where it underflows, or is so large that
  /// the survival's would cancel.
  std::optional<Complex> from_the_front(const Resolvent<Complex>& resolvent, Complex s) const {
    if (!(s.real() * static_cast<double>(mean()) > 0.1 * from_[0])) return {};
    std::vector<Complex> u(block_.exits.begin(), block_.exits.end());
    Complex sum = 0;
    for (int j = 0; j < places_; ++j, u = times(busy_.ends, times(busy_.starts, u))) {
      resolvent.apply_to_column(u);
      double largest = 0;
      for (int i = 0; i < busy_.size(); ++i) {
        sum += found_[j][i] * u[i];
        largest = std::max(largest, std::abs(u[i].real()) + std::abs(u[i].imag()));
      }
      if (largest * from_[j + 1] <= 1e-17 * std::abs(sum)) break;
      if (largest < 1e-250) return {};
    }
    const double size = std::abs(sum);
    return size > 1e-200 && size < 0.95 * from_[0] ? std::optional(sum) : std::nullopt;
  }

  Pool busy_;
  Generator block_;
  Dense found_;
  /// Of each place, and of all from it on.
  std::vector<double> weights_, from_;
  int places_;
};

}  // namespace

Distribution countdown(const Pool& busy, Dense found, double at_once, double instant) {
  if (instant > 0) found = without_instant(found, instant);
  std::vector<double> weights = row_sums(found);
  const double total = std::accumulate(weights.begin(), weights.end(), at_once);
  found = 1 / total * std::move(found);
  for (weights = row_sums(found); !weights.empty() && weights.back() < 1e-305;) weights.pop_back();
  if (weights.empty()) return no_wait();
  require_vector(static_cast<double>(weights.size()) * busy.size(), "the wait");
  return make<Countdown>(busy, std::move(found), static_cast<int>(weights.size()), at_once / total);
}

Distribution no_wait() {
  Generator g{.alpha = {0}, .exits = {1}, .rates = {1}, .jumps = {}, .factors = {}};
  g.mass_at_zero = 1;
  g.jumps.end_row();
  return plain(std::move(g));
}

}  // namespace phasetype
