#pragma once

#include <vector>

#include "traces/observations.hpp"
#include "traces/search_sketch.hpp"
#include "traces/summary.hpp"

namespace phasetype {

/// Intervals that depend on one number x, such as a censoring time or a clock's reading:
/// (lower + lower_slope x, upper + upper_slope x]. Their log-probability is smooth in x, so a
/// summary of x stands for them as it does for exact values.
struct Line {
  double lower, lower_slope, upper, upper_slope;
  double sign;  // -1 for truncation windows
  Summary summary;
};

/// What a search for the best optimum runs on, with time in units of `unit`.
struct SearchSet {
  Observations observations;
  /// One time for each value, however it was observed, from which to make starts.
  Sample sample;
  double unit;
  double finest;  // the shortest time that the data resolve
};

/// A trace of any kind, summarised. Its parts are filled in first, and their weights are counts.
struct SummarizedTrace {
  Summary values;
  std::vector<Line> lines;
  /// Those that lie on no line.
  std::vector<Interval> intervals;

  /// The weight of all that is known to be positive.
  double weight() const;
  /// With 2^level bins per octave.
  Observations at_level(int level) const;
  /// From sketches with `extra_pieces`, or else from a level.
  SearchSet sketched(int extra_pieces) const;
  SearchSet scaled_level(int level) const;
};

/// For counts: whole numbers near the sample's, few enough to search on.
SearchSet thinned_counts(const Sample& counts);

}  // namespace phasetype
