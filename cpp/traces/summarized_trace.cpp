// Turns the summaries of a trace into the weighted values and intervals on which a fit runs. Each
// summary gives the nodes of one of its levels, or of a sketch. The node x of a Line becomes the
// interval (lower + lower_slope x, upper + upper_slope x]. The weights are divided by that of all
// positive values, so that log-likelihoods are per value.

#include "traces/summarized_trace.hpp"

#include <algorithm>
#include <cfloat>
#include <map>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// Lists of intervals up to these lengths are used as they are, in a search and on a level.
constexpr std::size_t kFewForSearch = 200, kFewForLevel = 2000;
constexpr int kLastMergedLevel = 3;
/// The terms of values and of their own windows nearly cancel, so their sketches need so many more
/// pieces to rank close optima.
constexpr int kPiecesForWindows = 16;

struct ValuesAndIntervals {
  Sample values;
  std::vector<Interval> intervals;

  std::size_t size() const { return values.size() + intervals.size(); }
};

/// `nodes_of` gives a summary's nodes, whose weights sum to one.
template <class Nodes>
ValuesAndIntervals gathered(const SummarizedTrace& trace, std::vector<Interval> intervals,
                            Nodes nodes_of) {
  const double total = trace.weight();
  ValuesAndIntervals parts{{}, std::move(intervals)};
  if (trace.values.largest() > 0) parts.values = nodes_of(trace.values);
  const double share = trace.values.positive_weight() / total;
  for (double& weight : parts.values.weights) weight *= share;
  for (const Line& line : trace.lines) {
    const auto add = [&](double x, double weight) {
      const double lower = std::max(0.0, line.lower + line.lower_slope * x);
      const double upper = line.upper + line.upper_slope * x;
      // A tick below the rounding of its reading still has a width.
      parts.intervals.push_back(
          {lower, std::max(upper, lower * (1 + DBL_EPSILON)), line.sign * weight});
    };
    if (line.summary.zero_weight() > 0) add(0, line.summary.zero_weight());
    if (line.summary.largest() == 0) continue;
    const Sample nodes = nodes_of(line.summary);
    const double weight = line.summary.positive_weight();
    for (std::size_t i = 0; i < nodes.size(); ++i) add(nodes.times[i], weight * nodes.weights[i]);
  }
  for (Interval& each : parts.intervals) each.weight /= total;
  return parts;
}

/// One interval for each cell of a grid over the logarithms of the lower end and the width.
std::vector<Interval> merged(const std::vector<Interval>& intervals, double cells_per_octave) {
  std::map<std::array<double, 3>, Interval> cells;  // sums of lower ends and of widths
  Pacer pacer;
  for (const Interval& each : intervals) {
    const double width = each.upper - each.lower;
    Interval& sums =
        cells[{std::copysign(1, each.weight), std::floor(std::log2(each.lower) * cells_per_octave),
               std::floor(std::log2(width) * cells_per_octave)}];
    sums = {sums.lower + each.weight * each.lower, sums.upper + each.weight * width,
            sums.weight + each.weight};
    pacer.advance(300);
  }
  std::vector<Interval> result;
  for (const auto& [key, sums] : cells) {
    result.push_back(
        {sums.lower / sums.weight, (sums.lower + sums.upper) / sums.weight, sums.weight});
  }
  return result;
}

ValuesAndIntervals parts_at(const SummarizedTrace& trace, int level) {
  const bool many = trace.intervals.size() > kFewForLevel && level <= kLastMergedLevel;
  return gathered(trace, many ? merged(trace.intervals, 1 << level) : trace.intervals,
                  [&](const Summary& summary) { return summary.nodes(level); });
}

Sample stand_ins(const ValuesAndIntervals& parts) {
  Sample sample = parts.values;
  for (const Interval& each : parts.intervals) {
    const double time = each.upper < HUGE_VAL ? each.lower / 2 + each.upper / 2 : each.lower;
    if (each.weight > 0 && time > 0) sample.add(time, each.weight);
  }
  sample = sorted(std::move(sample));
  double total = 0;
  for (double weight : sample.weights) total += weight;
  for (double& weight : sample.weights) weight /= total;
  return sample;
}

SearchSet scaled(const SummarizedTrace& trace, ValuesAndIntervals parts) {
  const ValuesAndIntervals fine = parts_at(trace, kLastMergedLevel);
  const Sample all = stand_ins(fine);
  const double unit = all.mean();
  double finest = std::min(all.times.front(), trace.values.smallest()), waited = 0;
  for (const Interval& each : fine.intervals) waited -= std::min(each.weight, 0.0) * each.lower;
  // After truncation, what counts is the time from the window's opening.
  if (waited > 0) finest = std::min(finest, std::max(unit - waited, 1e-6 * unit) / 4);
  for (double& time : parts.values.times) time = std::max(time / unit, 1e-300);
  for (Interval& each : parts.intervals) each = {each.lower / unit, each.upper / unit, each.weight};
  return {Observations(parts.values, parts.intervals), stand_ins(parts), unit,
          std::max(finest / unit, 1e-300)};
}

/// Whether the windows are open on one side, and could be dealt out to the values so that each
/// meets its own. For lower limits, that is so if no number at risk is negative. Otherwise the
/// likelihood would grow without end with the hazard at such a time.
bool windows_cover(const ValuesAndIntervals& parts) {
  bool open_above = true, open_below = true;
  for (const Interval& each : parts.intervals) {
    if (each.weight < 0) open_above &= each.upper == HUGE_VAL, open_below &= each.lower == 0;
  }
  if (!open_above && !open_below) return false;
  // From the open side inwards, with a value before a window that ends at it.
  const double side = open_above ? -1 : 1;
  std::vector<std::pair<double, double>> steps;
  for (std::size_t i = 0; i < parts.values.size(); ++i)
    steps.emplace_back(side * parts.values.times[i], -parts.values.weights[i]);
  for (const Interval& each : parts.intervals)
    steps.emplace_back(side * (open_above ? each.lower : each.upper), -each.weight);
  std::ranges::sort(steps);
  double at_risk = 0, passed = 0;
  return std::ranges::all_of(steps, [&](const auto& step) {
    at_risk -= step.second;
    passed += std::abs(step.second);
    return at_risk > -1e-12 * passed;
  });
}

Sketch sketch_of(const Summary& summary, int extra_pieces) {
  return make_sketch(summary.nodes(kFinestLevel), summary.smallest(), summary.largest(),
                     extra_pieces);
}

}  // namespace

double SummarizedTrace::weight() const {
  double total = values.positive_weight();
  for (const Line& line : lines) {
    if (line.sign > 0) total += line.summary.zero_weight() + line.summary.positive_weight();
  }
  for (const Interval& each : intervals) total += std::max(each.weight, 0.0);
  return total;
}

Observations SummarizedTrace::at_level(int level) const {
  ValuesAndIntervals parts = parts_at(*this, level);
  return Observations(std::move(parts.values), parts.intervals);
}

SearchSet SummarizedTrace::scaled_level(int level) const {
  return scaled(*this, parts_at(*this, level));
}

SearchSet SummarizedTrace::sketched(int extra_pieces) const {
  if (lines.empty() && intervals.empty()) {
    Sketch sketch = sketch_of(values, extra_pieces);
    return {Observations(sketch.sample), sketch.sample, sketch.unit, sketch.smallest};
  }
  std::vector<Interval> few = intervals;
  for (double cells = 4; few.size() > kFewForSearch; cells /= 2) few = merged(few, cells);
  const auto parts_with = [&](int pieces) {
    return gathered(*this, few, [&](const Summary& summary) {
      Sketch sketch = sketch_of(summary, pieces);
      for (double& time : sketch.sample.times) {
        time = std::clamp(time * sketch.unit, summary.smallest(), summary.largest());
      }
      return sorted(sketch.sample);
    });
  };
  const auto own_windows =
      std::ranges::count_if(intervals, [](const Interval& each) { return each.weight < 0; });
  if (own_windows <= 1 && std::ranges::none_of(lines, [](const Line& line) {
        return line.sign < 0 && line.summary.smallest() < line.summary.largest();
      })) {
    return scaled(*this, parts_with(extra_pieces));
  }
  // Values and their own windows, sketched apart, can pass each other; an ascent would find that.
  // So the sketches grow until they do not, as long as they are much smaller than a level.
  ValuesAndIntervals level = parts_at(*this, 2);
  for (int more = kPiecesForWindows;
       more <= 2 * kPiecesForWindows && few.size() == intervals.size(); more += 8) {
    ValuesAndIntervals parts = parts_with(extra_pieces + more);
    if (3 * parts.size() > 2 * level.size()) break;
    if (windows_cover(parts)) return scaled(*this, std::move(parts));
  }
  return scaled(*this, std::move(level));
}

SearchSet thinned_counts(const Sample& counts) {
  Sample few;
  for (std::size_t i = 0; i < counts.size();) {
    const double end = counts.times[i] * (counts.size() > kFewForSearch ? 1.06 : 1);
    double weight = 0, sum = 0;
    for (; i < counts.size() && counts.times[i] <= end; ++i) {
      weight += counts.weights[i];
      sum += counts.weights[i] * counts.times[i];
    }
    few.add(std::round(sum / weight), weight);
  }
  return {Observations(few, {}, true), few, 1, 1};
}

}  // namespace phasetype
