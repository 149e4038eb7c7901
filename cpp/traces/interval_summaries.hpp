#pragma once

// Summaries of censoring intervals and of truncation windows. Intervals that depend on one number x
// form a Line (traces/summarized_trace.hpp), and a summary of x stands for them all. Those that fit
// no line are kept as rows.

#include <array>
#include <span>
#include <vector>

#include "traces/observations.hpp"
#include "traces/summary.hpp"

namespace phasetype {

/// The entries of a stretch whose bit is set: `chosen` of `count`.
struct Choice {
  const std::uint64_t* bits;
  std::size_t count, chosen;
};

/// Chosen numbers, which wait until they are enough for an efficient call.
class PickedValues {
 public:
  static constexpr std::size_t kEnough = 2048;

  /// Null stands for a column that the trace does not have, and adds nothing.
  void add(const double* from, const Choice& choice);
  std::size_t size() const { return size_; }
  double* data() { return size_ > 0 ? room_.data() : nullptr; }
  void clear() { size_ = 0; }

 private:
  std::vector<double> room_;
  std::size_t size_ = 0;
};

/// The numbers x of one line, or the exact values.
struct ValueGroup {
  /// The first five fields of a `Line`. The sign is zero for exact values.
  std::array<double, 5> line{};
  Summary summary;
  /// Filled only on request, and `weights` only if there are any.
  std::vector<double> values, weights;
};

/// The summaries and the remaining intervals of some values of a trace.
struct Routed {
  std::vector<ValueGroup> groups;
  /// The intervals that lie on no line. Equal ones are mostly joined.
  std::vector<Interval> rows;
  /// The weight of the values that are truncated below.
  double entered = 0;
  /// False if a number was out of range. The rest is then of no use.
  bool sound = true;
};

/// Fills a ValueGroup.
class GroupFiller {
 public:
  GroupFiller(std::array<double, 5> line, bool keeps_values) : keeps_values_(keeps_values) {
    group_.line = line;
  }

  void add(const double* values, const double* weights, const Choice& choice);
  void add(const double* values, const double* weights, std::size_t count);
  /// Adds the group to `routed`, unless it is empty.
  void finish(Routed& routed);

 private:
  void flush();

  ValueGroup group_;
  Summary recent_;
  PickedValues values_, weights_;
  bool keeps_values_, sound_ = true;
};

/// Routes intervals with two positive, finite ends. They go on a line if they are many and all
/// share their lower end, their upper end or their width. The first batch decides which.
class IntervalRouter {
 public:
  /// In the order in which they are tried.
  enum Form { kOneLower, kOneUpper, kOneWidth, kRows };

  /// `sign` is -1 for windows. Forms before `first` are known not to hold.
  IntervalRouter(double sign, Form first, bool keeps_values)
      : sign_(sign), form_(first), keeps_values_(keeps_values) {}

  void add(const double* lower, const double* upper, const double* weights, const Choice& choice);
  void finish(Routed& routed);

  /// Whether a later batch broke the form. The caller must then start again, from `form()`.
  bool misled() const { return misled_; }
  Form form() const { return form_; }

 private:
  void flush();
  void choose_form();
  bool form_holds();
  void add_around_the_middle();
  void add_rows();

  double sign_;
  Form form_;
  bool keeps_values_, chosen_ = false, misled_ = false, sound_ = true;
  double shared_ = 0;  // the lower end, the upper end or the width
  PickedValues lower_, upper_, weights_;
  std::vector<GroupFiller> lines_;
  std::vector<Interval> rows_;
  std::vector<std::uint32_t> places_;  // a hash table of the first rows' numbers, from 1
};

/// Routes the intervals of one sign, whatever their ends.
class SideRouter {
 public:
  SideRouter(double sign, IntervalRouter::Form first, bool keeps_values)
      : beyond_({0, 1, HUGE_VAL, 0, sign}, keeps_values),
        within_({0, 0, 0, 1, sign}, keeps_values),
        between_(sign, first, keeps_values) {}

  /// The `choices` are those without an upper end, those from zero, and the others.
  void add(const double* lower, const double* upper, const double* weights, const Choice* choices);
  void finish(Routed& routed);
  const IntervalRouter& between() const { return between_; }

 private:
  GroupFiller beyond_, within_;
  IntervalRouter between_;
};

/// For a table of intervals with positive weights, which are windows if `sign` is -1.
Routed route_table(std::span<const Interval> table, double sign);

}  // namespace phasetype
