#pragma once

// A chain's densities and the statistics of its E-step, by Bromwich's integral of its Laplace
// transform. fitting/estep_laplace_inversion.cpp chooses the nodes z, which lie on a hyperbola
// (Weideman and Trefethen 2007).
//
// With r_j = rate_j / (rate_j - tilt + z), the transform of exp(tilt t) f(t) is S_p, where
//
//   S_0 = 0,   S_k = (S_(k-1) + entries_k) r_k.
//
// The quadrature of its inverse is linear: value_n = Re sum_z E(n, z) S_p(z), where the table E
// holds the weight of node z times exp(z t_n). The derivatives run backwards. With shares_n =
// weight_n / value_n, C(z) = sum_n shares_n E(n, z) and B_k = C r_k ... r_p,
//
//   entry_density_k = Re sum_z B_k,   holding_k = Re sum_z S_k B_k.
//
// These two mean what they do in simd/canonical_form_estep.hpp.
//
// Shapes: the entries, the rates and both results have p entries. Nodes come in blocks of
// kContourNodes real parts and then as many imaginary ones. The table has the conjugates of E,
// block by block, and for each block only the times at which E has not yet decayed.
//
// Cost: O(nodes (p + times)).

#include "simd/vec.hpp"

namespace phasetype {
namespace {

constexpr int kHalf = kContourNodes / kLanes, kBlockSize = 2 * kContourNodes;

/// One block of the table, for `rows` times.
void contour_block(const double* nodes, const double* weights, const double* times, int rows,
                   double* table) {
  for (int n = 0; n < rows; ++n, table += kBlockSize) {
    Vec x[kHalf], y[kHalf], re[kHalf] = {}, im[kHalf] = {};
    for (int v = 0; v < kHalf; ++v) {
      x[v] = load(nodes + v * kLanes) * (times[n] / 512);
      y[v] = load(nodes + kContourNodes + v * kLanes) * (times[n] / 512);
    }
    // exp(z t / 512) - 1 by its series. It is then squared nine times, at first without the 1.
#pragma GCC unroll 13
    for (int k = 13; k > 0; --k) {
      for (int v = 0; v < kHalf; ++v) {
        const Vec a = re[v] * (1.0 / k) + 1.0 / k, b = im[v] * (1.0 / k);
        re[v] = a * x[v] - b * y[v], im[v] = a * y[v] + b * x[v];
      }
    }
    for (int k = 0; k < 9; ++k) {
      for (int v = 0; v < kHalf; ++v) {
        const Vec a = re[v] + (k == 6 ? 1.0 : 0.0), b = im[v], with_one = a + (k < 6 ? 2.0 : 0.0);
        re[v] = a * with_one - b * b, im[v] = b * (a + with_one);
      }
    }
    for (int v = 0; v < kHalf; ++v) {
      const Vec a = load(weights + v * kLanes), b = load(weights + kContourNodes + v * kLanes);
      store(table + v * kLanes, a * re[v] - b * im[v]);
      store(table + kContourNodes + v * kLanes, -(a * im[v] + b * re[v]));
    }
  }
}

void contour_values(ContourPass& pass) {
  const int p = pass.phases;
  double *sums = pass.work, *kept = sums + (pass.count + 2 * p) * kMaxLanes;
  const double *table = pass.table, *rates = pass.rates, *entries = pass.entries, tilt = pass.tilt;
  for (int n = 0; n < pass.count; ++n) store(sums + n * kLanes, Vec{});
  for (int block = 0; block < pass.blocks; ++block) {
    const double* nodes = pass.nodes + block * kBlockSize;
    Vec x[kHalf], y[kHalf], re[kHalf] = {}, im[kHalf] = {};
    for (int v = 0; v < kHalf; ++v)
      x[v] = load(nodes + v * kLanes), y[v] = load(nodes + kContourNodes + v * kLanes);
    for (int k = 0; k < p; ++k) {
      const double rate = rates[k], gap = rate - tilt, entry = entries[k];
      for (int v = 0; v < kHalf; ++v, kept += 4 * kLanes) {
        const Vec d = x[v] + gap, scale = rate / (d * d + y[v] * y[v]);
        const Vec a = d * scale, b = y[v] * scale, entered = re[v] + entry;  // r = a - i b
        re[v] = entered * a + im[v] * b, im[v] = im[v] * a - entered * b;
        store(kept, a), store(kept + kLanes, b);
        store(kept + 2 * kLanes, re[v]), store(kept + 3 * kLanes, im[v]);
      }
    }
    for (int n = 0, rows = pass.rows[block]; n < rows; ++n, table += kBlockSize) {
      Vec sum = load(sums + n * kLanes);
      for (int v = 0; v < kHalf; ++v) {
        sum += re[v] * load(table + v * kLanes);
        sum += im[v] * load(table + kContourNodes + v * kLanes);
      }
      store(sums + n * kLanes, sum);
    }
  }
  Vec logs{}, doubt{}, least = splat(1);
  for (int n = 0; n < pass.count; n += kLanes) {
    const Vec weight = load(pass.weights + n);
    const Vec value = load(pass.scales + n) > 0 ? totals(sums + n * kLanes) : splat(1);
    least = lesser(least, value);
    logs += weight * log(value);
    doubt += weight / value * load(pass.scales + n);
    store(pass.values + n, value);
    store(pass.shares + n, weight / value);
  }
  pass.log_sum = total(logs);
  pass.doubt = total(least > 1e-250 ? doubt : splat(__builtin_huge_val()));
}

void contour_slopes(const ContourPass& pass, double* entry_density, double* holding) {
  const int p = pass.phases;
  double* sums = pass.work + pass.count * kMaxLanes;
  const double *kept = sums + 2 * p * kMaxLanes + pass.blocks * p * 2 * kBlockSize,
               *table = pass.table + pass.table_size, *shares = pass.shares;
  for (int k = 0; k < 2 * p; ++k) store(sums + k * kLanes, Vec{});
  // In reverse, so that what the values read last is still in the cache.
  for (int block = pass.blocks - 1; block >= 0; --block) {
    Vec re[kHalf] = {}, im[kHalf] = {};  // the conjugate of B
    for (int n = pass.rows[block] - 1; n >= 0; --n) {
      table -= kBlockSize;
      for (int v = 0; v < kHalf; ++v) {
        re[v] += shares[n] * load(table + v * kLanes);
        im[v] += shares[n] * load(table + kContourNodes + v * kLanes);
      }
    }
    for (int k = p - 1; k >= 0; --k) {
      Vec entered = load(sums + 2 * k * kLanes), held = load(sums + (2 * k + 1) * kLanes);
      for (int v = kHalf - 1; v >= 0; --v) {
        kept -= 4 * kLanes;
        const Vec a = load(kept), b = load(kept + kLanes), before = re[v];
        re[v] = before * a - im[v] * b, im[v] = im[v] * a + before * b;
        entered += re[v];
        held += re[v] * load(kept + 2 * kLanes);
        held += im[v] * load(kept + 3 * kLanes);
      }
      store(sums + 2 * k * kLanes, entered), store(sums + (2 * k + 1) * kLanes, held);
    }
  }
  for (int k = 0; k < p; ++k) {
    entry_density[k] = total(load(sums + 2 * k * kLanes));
    holding[k] = total(load(sums + (2 * k + 1) * kLanes));
  }
}

}  // namespace
}  // namespace phasetype
