#pragma once

// The E-step of Asmussen, Nerman and Olsson (1996) for a chain, in one forward pass. A chain has p
// phases in a row. It is entered at phase i with the probability alpha_i, leaves phase i for the
// next at rate_i, and is absorbed after the last (fitting/canonical_form.hpp).
//
// Let g_i(x) be the density from entry at phase i, so that f = sum_i alpha_i g_i. Every path that
// enters at or before phase k passes through k, so y_k(x) = rate_k E[time in k | x] f(x) is the
// convolution of sum_{i <= k} alpha_i g_i with phase k's exponential density. Hence z = (g, y)
// solves a triangular system of 2p equations, in place of Asmussen's p (p + 2):
//
//   g_i' = rate_i (g_{i+1} - g_i),   y_k' = rate_k (sum_{i <= k} alpha_i g_i - y_k),
//
// where g_{p+1} = 0. At x = 0, g_p is rate_p and all else is zero. For times x_n with weights w_n,
// the kernel returns sum_n w_n log f(x_n), and writes
//
//   entry_density_i = sum_n w_n g_i(x_n) / f(x_n),   holding_k = sum_n w_n y_k(x_n) / f(x_n).
//
// The system's matrix exponential is [[P, 0], [Q, D]], with P upper triangular and D diagonal.
// Level j is that exponential for the time h 2^j. Level 0 comes from uniformization, and each later
// one is the square of the one before. A time is reached by a Taylor polynomial for its fraction of
// a step h, and then by one level for each binary digit of its whole steps. Levels are multiplied
// by exp(slowest rate * time), so that they do not underflow in the far tail.
//
// Shapes: alpha, the rates and both results have p entries, and the times and weights have `count`.
// A vector z has 2 width entries, where the width is p padded to whole vectors. A level is p
// columns (P, Q) of that length, and one more that holds D and 1 - D.
//
// Cost: O(p^3) for each level, and O(p^2 log(q x)) for each time, where q is the fastest rate.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// Chains of up to 4 vectors of phases stay in registers; longer ones go in tiles of 4.
inline int chain_width(int phases) {
  const int unit = phases <= 4 * kLanes ? kLanes : 4 * kLanes;
  return (phases + unit - 1) / unit * unit;
}

std::size_t chain_work_size(const ChainPass& pass) {
  const std::size_t columns = (pass.levels + 3) * (pass.phases + 1) +
                              (pass.phases + pass.spare_terms + 1) + kChainBlock + 4;
  return columns * 2 * chain_width(pass.phases);
}

/// Tiles hold N vectors of phases. `Single` says that there is one tile.
template <int N, bool Single>
class ChainKernel {
 public:
  explicit ChainKernel(const ChainPass& pass)
      : pass_(pass),
        p_(pass.phases),
        width_(chain_width(p_)),
        terms_(p_ + pass.spare_terms),
        step_(__builtin_ldexp(1, pass.step_exponent)),
        slowest_(pass.rates[0]),
        fastest_(pass.rates[0]) {
    for (int i = 1; i < p_; ++i) {
      slowest_ = lesser(slowest_, pass.rates[i]);
      fastest_ = greater(fastest_, pass.rates[i]);
    }
    double* next = pass.work;
    const auto take = [&](int columns) {
      return (next += columns * height()) - columns * height();
    };
    alpha_ = take(1);
    sums_ = take(1);
    diagonal_ = take(1);
    coupling_ = take(p_ + 1);
    term_ = take(p_ + 1);
    levels_ = take(p_ + 1);
    cleared_ = next - pass.work;
    take(pass.levels * (p_ + 1));
    taylor_ = take(terms_ + 1);
    spare_ = take(1);
    states_ = take(kChainBlock);
  }

  double run() {
    __builtin_memset(pass_.work, 0, cleared_ * sizeof(double));
    first_level();
    for (int j = 1; j < pass_.levels; ++j) square(level(j - 1), level(j));
    double loglik = 0;
    for (std::size_t at = 0; at < pass_.count; at += kChainBlock) {
      loglik += block(pass_.times + at, pass_.weights + at,
                      static_cast<int>(lesser<std::size_t>(kChainBlock, pass_.count - at)));
    }
    for (int i = 0; i < p_; ++i) {
      pass_.entry_density[i] = sums_[i];
      pass_.holding[i] = sums_[width() + i];
    }
    return loglik;
  }

 private:
  static constexpr int kTile = N * kLanes;
  int width() const { return Single ? kTile : width_; }
  std::ptrdiff_t height() const { return 2 * width(); }
  double* level(int j) const { return levels_ + j * (p_ + 1) * height(); }

  /// Sums the uniformization series for one step, and keeps the terms that act on z(0).
  void first_level() {
    const int w = width();
    const double* rates = pass_.rates;
    double *stay = diagonal_, *excess = diagonal_ + w, *sum = level(0),
           *term_d = term_ + p_ * height();
    for (int j = 0; j < p_; ++j) {
      alpha_[j] = pass_.alpha[j];
      stay[j] = (fastest_ - rates[j]) * step_;
      excess[j] = (rates[j] - slowest_) * step_;
      term_[j * height() + j] = sum[j * height() + j] = term_d[j] = 1;
      for (int k = j; k < p_; ++k) coupling_[j * w + k] = rates[k] * step_ * alpha_[j];
    }
    const double* last_column = term_ + (p_ - 1) * height();
    copy(last_column, taylor_);
    for (int k = 1; k <= terms_; ++k) {
      const double inverse = 1.0 / k;
      for (int j = p_ - 1; j >= 0; --j) {
        double *column = term_ + j * height(), *into = sum + j * height();
        const double* left = j > 0 ? column - height() : column;
        const double own = stay[j] * inverse, inflow = j > 0 ? rates[j - 1] * step_ * inverse : 0;
        for (int i = 0; i < w && i <= j; i += kLanes) {
          const Vec g = own * load(column + i) + inflow * load(left + i);
          store(column + i, g);
          store(into + i, load(into + i) + g);
        }
        for (int i = 0; i < w; i += kLanes) {
          const Vec y = own * load(column + w + i) + inflow * load(left + w + i) +
                        inverse * load(term_d + i) * load(coupling_ + j * w + i);
          store(column + w + i, y);
          store(into + w + i, load(into + w + i) + y);
        }
      }
      for (int i = 0; i < w; i += kLanes) {
        store(term_d + i, load(term_d + i) * load(stay + i) * inverse);
      }
      copy(last_column, taylor_ + k * height());
    }
    const double scale = __builtin_exp((slowest_ - fastest_) * step_);
    for (std::ptrdiff_t i = 0; i < p_ * height(); i += kLanes)
      store(sum + i, load(sum + i) * scale);
    for (int i = 0; i < w; i += kLanes) {
      const Vec x = load(excess + i);
      Vec lost{};  // 1 - exp(-x)
      for (int k = 15; k > 0; --k) lost = x * (1.0 / k) * (1 - lost);
      store(sum + p_ * height() + i, 1 - lost);
      store(sum + p_ * height() + w + i, lost);
    }
    restore_diagonal(sum);
  }

  /// Squaring would double the relative error of a diagonal entry near 1, so each level carries
  /// 1 - D beside D.
  void square(const double* from, double* to) const {
    for (int j = 0; j < p_; ++j) apply(from, from + j * height(), j + 1, to + j * height());
    const std::ptrdiff_t d = p_ * height();
    for (int i = 0; i < width(); i += kLanes) {
      const Vec kept = load(from + d + i), lost = load(from + d + width() + i) * (1 + kept);
      store(to + d + i, lost < 0.5 ? 1 - lost : kept * kept);
      store(to + d + width() + i, lost);
    }
    restore_diagonal(to);
  }

  void restore_diagonal(double* matrix) const {
    for (int j = 0; j < p_; ++j) matrix[j * height() + j] = matrix[p_ * height() + j];
  }

  void copy(const double* from, double* to) const {
    for (int i = 0; i < height(); i += kLanes) store(to + i, load(from + i));
  }

  /// out = matrix * z, where g is zero from entry `used` on. With one tile, out may be z.
  [[gnu::always_inline]] void apply(const double* matrix, const double* z, int used,
                                    double* out) const {
    const int w = width();
    for (int row = 0; row < w; row += kTile) {
      Vec g[N] = {}, y[N];
      for (int v = 0; v < N; ++v) {
        y[v] = load(matrix + p_ * height() + row + v * kLanes) * load(z + w + row + v * kLanes);
      }
      const double* column = matrix + row;
      int j = 0;
#pragma GCC unroll 5
      for (int reach = 0; reach <= N; ++reach) {  // how many vectors of P's column are non-zero
        const int end = reach == N ? used : lesser(used, row + reach * kLanes);
        for (; j < end; ++j, column += height()) {
          for (int v = 0; v < reach; ++v) g[v] += z[j] * load(column + v * kLanes);
          for (int v = 0; v < N; ++v) y[v] += z[j] * load(column + w + v * kLanes);
        }
      }
      for (int v = 0; v < N; ++v) {
        store(out + row + v * kLanes, g[v]);
        store(out + w + row + v * kLanes, y[v]);
      }
    }
  }

  /// z at `fraction` of a step, up to a factor common to all entries.
  void taylor(double fraction, int terms, double* z) const {
    for (int row = 0; row < height(); row += 2 * kTile) {
      Vec sum[2 * N] = {};
      for (int k = terms; k >= 0; --k) {
        for (int v = 0; v < 2 * N; ++v) {
          sum[v] = sum[v] * fraction + load(taylor_ + k * height() + row + v * kLanes);
        }
      }
      for (int v = 0; v < 2 * N; ++v) store(z + row + v * kLanes, sum[v]);
    }
  }

  double block(const double* times, const double* weights, int count) {
    std::uint64_t digits[kChainBlock];
    int lowest[kChainBlock], active[kChainBlock], pending = 0;
    double density[kChainBlock], decay[kChainBlock];
    const double inverse_step = 1 / step_;
    for (int n = 0; n < count; ++n) {
      const double steps = times[n] * inverse_step;
      lowest[n] = steps < 0x1p62 ? 0 : __builtin_ilogb(steps) - 52;
      const double leading = lowest[n] == 0 ? steps : __builtin_ldexp(steps, -lowest[n]);
      const auto whole = static_cast<std::int64_t>(leading);
      const double fraction = leading - static_cast<double>(whole);
      // After many whole steps, few of a path's forced jumps fall into the last fraction.
      const int terms = fraction == 0 ? 0 : whole >= 2 * p_ ? pass_.spare_terms + 1 : terms_;
      taylor(fraction, terms, states_ + n * height());
      decay[n] = slowest_ * times[n] + (fastest_ - slowest_) * step_ * fraction;
      digits[n] = whole;
      active[pending] = n;
      pending += whole != 0;
    }
    // One binary digit of every point per round: neighbouring products are then independent.
    while (pending > 0) {
      const int round = pending;
      pending = 0;
      for (int a = 0; a < round; ++a) {
        const int n = active[a];
        double* z = states_ + n * height();
        apply(level(lowest[n] + __builtin_ctzll(digits[n])), z, p_, Single ? z : spare_);
        if (!Single) copy(spare_, z);
        digits[n] &= digits[n] - 1;
        active[pending] = n;
        pending += digits[n] != 0;
      }
    }
    bool in_range = true;
    for (int n = 0; n < count; ++n) {
      const double* z = states_ + n * height();
      Vec dot{};
      for (int i = 0; i < width(); i += kLanes) dot += load(alpha_ + i) * load(z + i);
      density[n] = total(dot);
      in_range &= density[n] > 1e-250 && density[n] < 1e250;
      const double share = weights[n] / density[n];
      for (int i = 0; i < height(); i += kLanes) {
        store(sums_ + i, load(sums_ + i) + share * load(z + i));
      }
    }
    if (!in_range) return __builtin_nan("");
    const double log_exit_rate = __builtin_log(pass_.rates[p_ - 1]);
    Vec loglik{};
    for (int n = 0; n < count; n += kLanes) {
      loglik += load_some(weights + n, count - n, 0) *
                (log(load_some(density + n, count - n, 1)) + log_exit_rate -
                 load_some(decay + n, count - n, 0));
    }
    return total(loglik);
  }

  const ChainPass& pass_;
  const int p_, width_, terms_;
  const double step_;
  double slowest_, fastest_;
  std::ptrdiff_t cleared_;
  double *alpha_, *sums_, *diagonal_, *coupling_, *term_, *levels_, *taylor_, *spare_, *states_;
};

double chain(const ChainPass& pass) {
  switch (chain_width(pass.phases) / kLanes) {
    case 1:
      return ChainKernel<1, true>(pass).run();
    case 2:
      return ChainKernel<2, true>(pass).run();
    case 3:
      return ChainKernel<3, true>(pass).run();
    case 4:
      return ChainKernel<4, true>(pass).run();
    default:
      return ChainKernel<4, false>(pass).run();
  }
}

}  // namespace
}  // namespace phasetype
