#pragma once

#include "traces/weighted_sample.hpp"

namespace phasetype {

/// A few dozen nodes on which to search for the best optimum, in units of the data's mean.
///
/// A search is chaotic: the last bit of its input can decide which optimum it finds. So a sketch
/// is built to be the same, bit for bit, whatever the unit, order or chunking of the data. Its
/// pieces are cut at means of log time, not at fixed bin edges; the cuts are smooth, so that the
/// summary's nodes integrate them to rounding error; and that error is then rounded away.
struct Sketch {
  Sample sample;
  double unit;      // the data's mean, which is not rounded
  double smallest;  // the smallest value, in that unit
};

/// `sample` is the summary's finest level. A piece has up to three nodes, and the number of pieces
/// grows with the range of the values.
Sketch make_sketch(const Sample& sample, double smallest, double largest, int extra_pieces);

}  // namespace phasetype
