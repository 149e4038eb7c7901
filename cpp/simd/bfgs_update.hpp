#pragma once

// The rank-two update of BFGS's inverse Hessian H (fitting/bfgs.cpp), and its product with a
// vector:
//
//   H <- growth H + step image' + image step',   out = H in.
//
// Shapes: H is symmetric, with `size` rows of `width` entries, and the four vectors have `width`
// entries. The padding beyond `size` is zero. Cost: one pass over H.

#include "simd/vec.hpp"

namespace phasetype {
namespace {

/// N vectors of columns of update_and_apply().
template <int N>
inline void update_columns(const RankTwoPass& pass, int first) {
  Vec step[N], image[N], out[N] = {};
  for (int v = 0; v < N; ++v) {
    step[v] = load(pass.step + first + v * kLanes);
    image[v] = load(pass.image + first + v * kLanes);
  }
  const double growth = pass.growth, *steps = pass.step, *images = pass.image, *in = pass.in;
  double* row = pass.matrix + first;
  for (int i = 0, size = pass.size, width = pass.width; i < size; ++i, row += width) {
    const double of_step = images[i], of_image = steps[i], factor = in[i];
    for (int v = 0; v < N; ++v) {
      const Vec entry = growth * load(row + v * kLanes) + of_step * step[v] + of_image * image[v];
      store(row + v * kLanes, entry);
      out[v] += factor * entry;
    }
  }
  for (int v = 0; v < N; ++v) store(pass.out + first + v * kLanes, out[v]);
}

/// H = growth H + step image' + image step', and out = H in, in one pass over H.
void update_and_apply(const RankTwoPass& pass) {
  int first = 0;
  for (; first + 2 * kLanes < pass.size; first += 3 * kLanes) update_columns<3>(pass, first);
  if (first + kLanes < pass.size) {
    update_columns<2>(pass, first);
  } else if (first < pass.size) {
    update_columns<1>(pass, first);
  }
}

}  // namespace
}  // namespace phasetype
