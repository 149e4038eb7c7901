#pragma once

// The wait of the SM/M/c queue, which has semi-Markov arrivals and c exponential servers of the
// rate 1. The law of a gap depends on a regime, which moves by the matrix P at each arrival. In
// regime i a gap is a chain of phases with the starts alpha_ik and the rates l_ik. Each lane holds
// another load.
//
// Suppose that an arrival finds all servers busy, in some regime. Column (i, k) of Psi gives, by
// that regime, the probability that the queue first returns to the length that it found while the
// arrivals are in phase k of regime i. With Y_i as column i of Y,
//
//   (l_ik - K) Psi_ik = l_i,k-1 Psi_i,k-1 + c alpha_ik e_i,
//   K = Y P - c I,   Y_i = l_i,last Psi_i,last.
//
// Newton's method finds Y. Then P(wait > t) = g exp(K t) 1, where the row g comes from the levels
// with a free server. Every matrix to invert is an M-matrix, so nothing needs a pivot or a branch.
//
// Shapes, with N regimes: alpha and the rates are N x phases for each model, and P, Y and K are N x
// N. The figures are models x (2 + levels) x kMaxLanes: the probability of a wait, the mean wait
// and its quantiles. Cost: O(N^6) for a step of Newton's method, whose Jacobian is N^2 x N^2.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

inline bool any_of(decltype(Vec{} < Vec{}) flags) {
  for (int lane = 0; lane < kLanes; ++lane) {
    if (flags[lane]) return true;
  }
  return false;
}

inline Vec magnitude(Vec v) { return v < 0 ? -v : v; }

/// In place, with the reciprocals of the pivots on the diagonal.
inline void factorize(Vec* a, int n) {
  for (int k = 0; k < n; ++k) {
    const Vec* pivot_row = a + k * n;
    const Vec inverse = a[k * n + k] = 1 / a[k * n + k];
    for (int i = k + 1; i < n; ++i) {
      const Vec factor = a[i * n + k] *= inverse;
      for (int j = k + 1; j < n; ++j) a[i * n + j] -= factor * pivot_row[j];
    }
  }
}

/// The same for N^2 rows, a row at a time, with N of its entries in registers.
template <int N>
inline void factorize_large(Vec* a) {
  constexpr int n = N * N;
  for (int i = 0; i < n; ++i) {
    Vec* const row = a + i * n;
    for (int first = 0; first < n; first += N) {
      Vec part[N];
      for (int j = 0; j < N; ++j) part[j] = row[first + j];
      for (int k = 0; k < lesser(i, first); ++k) {
#pragma GCC unroll 8
        for (int j = 0; j < N; ++j) part[j] -= row[k] * a[k * n + first + j];
      }
      for (int j = 0; j < N; ++j) row[first + j] = part[j];
      for (int k = first; k < lesser(i, first + N); ++k) {
        const Vec factor = row[k] *= a[k * n + k];
        for (int j = k + 1; j < first + N; ++j) row[j] -= factor * a[k * n + j];
      }
    }
    row[i] = 1 / row[i];
  }
}

/// x becomes a^-1 x.
inline void substitute(const Vec* a, int n, Vec* x) {
  for (int k = 0; k < n; ++k) {
    const Vec known = x[k];
    for (int i = k + 1; i < n; ++i) x[i] -= a[i * n + k] * known;
  }
  for (int k = n - 1; k >= 0; --k) {
    const Vec known = x[k] *= a[k * n + k];
    for (int i = 0; i < k; ++i) x[i] -= a[i * n + k] * known;
  }
}

/// x becomes x a^-1.
inline void substitute_row(const Vec* a, int n, Vec* x) {
  for (int k = 0; k < n; ++k) {
    const Vec known = x[k] *= a[k * n + k];
    for (int j = k + 1; j < n; ++j) x[j] -= known * a[k * n + j];
  }
  for (int k = n - 1; k > 0; --k) {
    const Vec known = x[k];
    for (int j = 0; j < k; ++j) x[j] -= known * a[k * n + j];
  }
}

/// With N regimes.
template <int N>
class SemiMarkovQueue {
 public:
  SemiMarkovQueue(const SemiMarkovPass& pass, int lane)
      : pass_(pass),
        lane_(lane),
        phases_(pass.phases),
        servers_(pass.servers),
        pace_(load(pass.arrival_rates + lane)),
        jacobian_(reinterpret_cast<Vec*>(pass.work)),
        psi_(jacobian_ + N * N * N * N),
        below_(psi_ + N * N * phases_),
        resolvents_(below_ + N * N * phases_) {}

  void run() {
    use_model(0);
    Square Y;
    // From a little below the last solution, Newton's method seldom jumps to another root.
    for (int k = 0; k < N * N; ++k) Y[k] = pass_.trust * load(pass_.state + k * kMaxLanes + lane_);
    auto failed = solve(Y);
    if (any_of(failed)) {  // from zero it always converges
      for (int k = 0; k < N * N; ++k) Y[k] = failed ? Vec{} : Y[k];
      failed = solve(Y);
    }
    for (int k = 0; k < N * N; ++k)
      store(pass_.state + k * kMaxLanes + lane_, failed ? Vec{} : Y[k]);
    for (int model = 0; model < pass_.models; ++model) {
      use_model(model);
      Square own;
      for (int k = 0; k < N * N; ++k) own[k] = Y[k];
      apply(own);
      step(own);
      apply(own);
      report(model, failed ? splat(__builtin_nan("")) : Vec{});
    }
  }

 private:
  using Square = Vec[N * N];

  void use_model(int model) {
    alpha_ = pass_.alpha + model * N * phases_;
    rates_ = pass_.rates + model * N * phases_;
    P_ = pass_.P + model * N * N;
  }
  Vec rate(int i, int k) const { return pace_ * rates_[i * phases_ + k]; }
  /// Psi_ik, and the same of the level below.
  Vec* column(Vec* all, int i, int k) const { return all + (i * phases_ + k) * N; }

  template <class Left, class Right>
  static void multiply(Vec* out, const Left* a, const Right* b) {
    for (int i = 0; i < N; ++i) {
      Vec row[N] = {};
      for (int k = 0; k < N; ++k) {
        for (int j = 0; j < N; ++j) row[j] += a[i * N + k] * b[k * N + j];
      }
      for (int j = 0; j < N; ++j) out[i * N + j] = row[j];
    }
  }

  /// (shift - scale K) as its factors.
  void factors_of(Vec* out, Vec shift, Vec scale) const {
    for (int k = 0; k < N * N; ++k) out[k] = -scale * K_[k];
    for (int i = 0; i < N; ++i) out[i * N + i] += shift;
    factorize(out, N);
  }

  /// Sets K and Psi from Y, and `residual_` to the Y of that Psi less this one.
  void apply(const Vec* Y) {
    multiply(K_, Y, P_);
    for (int i = 0; i < N; ++i) K_[i * N + i] -= servers_;
    for (int i = 0; i < N; ++i) {
      Vec flow[N] = {};
      for (int k = 0; k < phases_; ++k) {
        Vec *const factors = resolvents_ + (i * phases_ + k) * N * N, *const own =
                                                                          column(psi_, i, k);
        if (k > 0 && rates_[i * phases_ + k] == rates_[i * phases_ + k - 1]) {
          for (int e = 0; e < N * N; ++e) factors[e] = factors[e - N * N];
        } else {
          factors_of(factors, rate(i, k), splat(1));
        }
        flow[i] += servers_ * alpha_[i * phases_ + k];
        substitute(factors, N, flow);
        for (int a = 0; a < N; ++a) own[a] = flow[a], flow[a] *= rate(i, k);
      }
      for (int a = 0; a < N; ++a) residual_[a * N + i] = flow[a] - Y[a * N + i];
    }
  }

  /// dY_i = sum_k W_ik dY P Psi_ik, where W_ik is the product of l (l - K)^-1 from phase k on.
  void linearize() {
    for (int e = 0; e < N * N * N * N; ++e) jacobian_[e] = splat(e % (N * N + 1) == 0);
    for (int i = 0; i < N; ++i) {
      Square W = {};
      for (int a = 0; a < N; ++a) W[a * N + a] = splat(1);
      for (int k = phases_ - 1; k >= 0; --k) {
        Vec moved[N] = {};
        for (int c = 0; c < N; ++c) {
          for (int d = 0; d < N; ++d) moved[c] += P_[c * N + d] * column(psi_, i, k)[d];
        }
        for (int a = 0; a < N; ++a) {
          substitute_row(resolvents_ + (i * phases_ + k) * N * N, N, W + a * N);
          Vec* const row = jacobian_ + (a * N + i) * N * N;
          for (int b = 0; b < N; ++b) {
            const Vec weight = W[a * N + b] *= rate(i, k);
            for (int c = 0; c < N; ++c) row[b * N + c] -= weight * moved[c];
          }
        }
      }
    }
    factorize_large<N>(jacobian_);
  }

  /// Returns its size.
  Vec step(Vec* Y) {
    substitute(jacobian_, N * N, residual_);
    Vec size{};
    for (int k = 0; k < N * N; ++k) Y[k] += residual_[k], size += magnitude(residual_[k]);
    return size / servers_;
  }

  /// Returns the lanes that did not reach the one solution whose Psi is stochastic.
  auto solve(Vec* Y) {
    Vec size = splat(1), before = size;
    for (int iteration = 0; iteration < 70 && any_of(size > 1e-11); ++iteration) {
      apply(Y);
      const auto is_slow = (size > 1e-11) & ((size > 1e-7) | (size > 0.1 * before));
      if (iteration == 0 || any_of(is_slow)) linearize();
      before = size;
      size = step(Y);
      size = ((size < 1e-8) & (size > 0.9 * before)) ? Vec{} : size;  // only rounding is left
    }
    auto failed = ~(size < 1e-8);
    for (int a = 0; a < N; ++a) {
      Vec sum{};
      for (int k = 0; k < N * phases_; ++k) sum += magnitude(psi_[k * N + a]);
      failed |= ~(magnitude(sum - 1) < 1e-6);
    }
    return failed;
  }

  /// Each column becomes that of  columns (n - D0)^-1, and `exits` what then leaves each regime.
  void hold(Vec* columns, double n, Vec* exits) const {
    for (int i = 0; i < N; ++i) {
      Vec flow[N] = {};
      for (int k = 0; k < phases_; ++k) {
        const Vec own = rate(i, k), time = 1 / (n + own);
        Vec* const entries = column(columns, i, k);
        for (int a = 0; a < N; ++a) flow[a] = own * (entries[a] = (entries[a] + flow[a]) * time);
      }
      for (int a = 0; a < N; ++a) exits[a * N + i] = flow[a];
    }
  }

  /// The rates g. From level c - 1 down, H_n = Psi_n arrive gives the arrivals who find n customers
  /// from those who find n - 1, and Psi_n (n - D0) = n restart + H_n Psi_(n+1).
  void start_of_wait(int model, Vec* g) {
    Vec *psi = psi_, *lower = below_;
    Vec one = splat(1), found[N];
    Square to_last = {}, exits, returns, H, next;
    for (int i = 0; i < N; ++i) found[i] = to_last[i * N + i] = one;
    for (int n = pass_.servers - 1;; --n) {
      hold(psi, n, exits);
      multiply(returns, exits, P_);
      // Below a level that holds next to nothing of the arrivals above it, the rest is cut off.
      Vec least = found[0];
      for (int a = 1; a < N; ++a) least = lesser(least, found[a]);
      if (model == 0 && !any_of(one > 1e-9 * least)) lowest_ = n;
      if (n == lowest_) break;
      for (int k = 0; k < N * N; ++k) returns[k] = (k % (N + 1) == 0) - returns[k];
      factorize(returns, N);
      for (int e = 0; e < N * N * phases_; ++e) lower[e] = Vec{};
      for (int i = 0; i < N; ++i) {
        for (int k = 0; k < phases_; ++k) column(lower, i, k)[i] = splat(alpha_[i * phases_ + k]);
      }
      hold(lower, n, exits);
      multiply(H, exits, P_);  // from here on H_n / n
      Vec sums[N] = {}, more[N], largest{};
      for (int a = 0; a < N; ++a) substitute_row(returns, N, H + a * N);
      for (int k = 0; k < N * phases_; ++k) {
        for (int a = 0; a < N; ++a) {
          Vec entry = lower[k * N + a];
          for (int b = 0; b < N; ++b) entry += H[a * N + b] * psi[k * N + b];
          sums[a] += lower[k * N + a] = entry;
        }
      }
      for (int a = 0; a < N; ++a) {
        sums[a] = 1 / sums[a], more[a] = one;
        for (int b = 0; b < N; ++b) more[a] += H[a * N + b] * found[b];
        largest += more[a];
      }
      for (int k = 0; k < N * phases_; ++k) {
        for (int a = 0; a < N; ++a) lower[k * N + a] *= sums[a];
      }
      const Vec shrink = 1 / largest;
      multiply(next, H, to_last);
      for (int k = 0; k < N * N; ++k) to_last[k] = next[k] * shrink;
      for (int a = 0; a < N; ++a) found[a] = more[a] * shrink;
      one *= shrink;
      Vec* const used = psi;
      psi = lower, lower = used;
    }
    Vec empty[N], last[N] = {}, all{};
    stationary(returns, empty);
    for (int a = 0; a < N; ++a) {
      all += empty[a] * found[a];
      for (int b = 0; b < N; ++b) last[b] += empty[a] * to_last[a * N + b];
    }
    for (int b = 0; b < N; ++b) {
      g[b] = servers_ * last[b];
      for (int a = 0; a < N; ++a) g[b] += last[a] * K_[a * N + b];
    }
    factors_of(draining_, Vec{}, splat(1));
    substitute_row(draining_, N, g);
    for (int a = 0; a < N; ++a) all += g[a];
    for (int a = 0; a < N; ++a) g[a] /= all;
  }

  /// Up to a factor, by Grassmann, Taksar and Heyman's elimination.
  static void stationary(Vec* P, Vec* shares) {
    for (int k = N - 1; k > 0; --k) {
      Vec leaving = splat(1e-100);
      for (int j = 0; j < k; ++j) leaving += P[k * N + j];
      for (int i = 0; i < k; ++i) {
        const Vec factor = P[i * N + k] /= leaving;
        for (int j = 0; j < k; ++j) P[i * N + j] += factor * P[k * N + j];
      }
    }
    for (int k = 0; k < N; ++k) {
      shares[k] = splat(k == 0);
      for (int i = 0; i < k; ++i) shares[k] += shares[i] * P[i * N + k];
    }
  }

  /// P(wait > t) and the density. exp(K t) is taken as 32 steps of a rational function of the
  /// second order that vanishes at infinity, (1 + (sqrt 2 - 1) h K) / (1 - (1 - sqrt 1/2) h K)^2.
  void tail(const Vec* g, Vec t, Vec& beyond, Vec& density) const {
    constexpr double kImplicit = 0.29289321881345248, kRatio = 1.4142135623730951;
    Square factors;
    factors_of(factors, splat(1), kImplicit / 32 * t);
    Vec v[N], twice[N];
    for (int a = 0; a < N; ++a) v[a] = g[a];
    for (int k = 0; k < 32; ++k) {
      substitute_row(factors, N, v);
      for (int a = 0; a < N; ++a) twice[a] = v[a];
      substitute_row(factors, N, twice);
      for (int a = 0; a < N; ++a) v[a] = (1 + kRatio) * twice[a] - kRatio * v[a];
    }
    beyond = density = Vec{};
    for (int a = 0; a < N; ++a) {
      beyond += v[a];
      for (int b = 0; b < N; ++b) density -= v[a] * K_[a * N + b];
    }
    beyond = beyond > 1e-300 ? beyond : splat(1e-300);
  }

  /// The first model's quantiles come from Newton's method on the logarithm of the tail, within a
  /// bracket, and those of the others from one step more.
  void report(int model, Vec poison) {
    Vec g[N], areas[N], waiting{}, mean{};
    start_of_wait(model, g);
    for (int a = 0; a < N; ++a) waiting += areas[a] = g[a];
    substitute_row(draining_, N, areas);
    for (int a = 0; a < N; ++a) mean += areas[a];
    double* const out = pass_.figures + model * (2 + pass_.levels) * kMaxLanes + lane_;
    store(out, waiting + poison), store(out + kMaxLanes, mean + poison);
    for (int q = 0; q < pass_.levels; ++q) {
      const double late = pass_.late[q];
      Vec &t = quantiles_[q], low{}, high = mean / late, next, beyond, density;
      if (model == 0) t = waiting > late ? mean / waiting * log(waiting / late) : Vec{};
      for (int iteration = 0;; ++iteration, t = next) {
        tail(g, t, beyond, density);
        next = t + log(beyond / late) * beyond / density;
        if (model > 0 || iteration == 60 ||
            !any_of((t > 0) & ~(magnitude(next - t) <= 1e-5 * t) & (mean > 0)))
          break;
        low = beyond > late ? t : low, high = beyond > late ? high : t;
        next = t > 0 ? ((next >= low) & (next <= high)) ? next : (low + high) / 2 : t;
      }
      store(out + (2 + q) * kMaxLanes, (t > 0 ? next : t) + poison);
    }
  }

  const SemiMarkovPass& pass_;
  const int lane_, phases_;
  const double servers_;
  const Vec pace_;
  Vec *const jacobian_, *const psi_, *const below_, *const resolvents_;
  const double *alpha_ = nullptr, *rates_ = nullptr, *P_ = nullptr;
  int lowest_ = 0;
  Square K_, residual_, draining_;
  Vec quantiles_[kMaxQuantiles];
};

template <int N>
void semi_markov_with(const SemiMarkovPass& pass) {
  for (int lane = 0; lane < kMaxLanes; lane += kLanes) SemiMarkovQueue<N>(pass, lane).run();
}

bool semi_markov(const SemiMarkovPass& pass) {
  switch (pass.regimes) {
    case 2:
      return semi_markov_with<2>(pass), true;
    case 4:
      return semi_markov_with<4>(pass), true;
    case 6:
      return semi_markov_with<6>(pass), true;
    case 8:
      return semi_markov_with<8>(pass), true;
    case 12:
      return semi_markov_with<12>(pass), true;
  }
  return false;
}

}  // namespace
}  // namespace phasetype
