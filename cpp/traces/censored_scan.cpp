// The one pass over a censored, truncated or rounded trace. It sorts each stretch of values by how
// they were observed (simd/censoring_kinds.hpp), and adds each kind to a summary of its own
// (traces/interval_summaries.cpp). Blocks of kSortedBlock values go to the threads, and each block
// gives one result.

#include "traces/censored_scan.hpp"

#include <algorithm>
#include <optional>

#include "runtime/interrupt.hpp"
#include "runtime/thread_team.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// An upper end such as 1e300 is a way to write infinity. It is taken for that if it is at least
/// kFarEnd, and kFarRatio times every value of its block.
constexpr double kFarEnd = 1e15, kFarRatio = 1e9;

double weight_in(const ValueGroup& group) {
  return group.summary.zero_weight() + group.summary.positive_weight();
}

class BlockSorter {
 public:
  BlockSorter(const Columns& block, bool keeps_values)
      : block_(block),
        keeps_values_(keeps_values),
        own_windows_(block.below || block.above),
        truncated_(own_windows_ || block.opening > 0 || block.closing < HUGE_VAL),
        one_kind_(!(block.observed || block.upper || own_windows_) &&
                  (block.tick == 0 || (!truncated_ && block.lead < block.tick))) {
    const std::size_t room = std::min(kStretch, block.count + kWordBits);
    if (truncated_) lower_.resize(room), upper_.resize(room);
    if (own_windows_) common_limit_.assign(room, block.below ? block.closing : block.opening);
  }

  Routed sorted() {
    std::optional<Routed> routed;
    while (!(routed = attempt())) checkpoint();
    own_windows_ ? count_entered(*routed) : add_common_window(*routed);
    return *std::move(routed);
  }

 private:
  /// Returns nothing if it assumed a common form for the values or intervals that a later one
  /// broke. The next attempt then assumes less.
  std::optional<Routed> attempt() {
    GroupFiller exact({}, keeps_values_);
    GroupFiller ticks({-block_.lead, 1, block_.tick - block_.lead, 1, 1}, keeps_values_);
    SideRouter seen(1, seen_form_, keeps_values_), windows(-1, window_form_, keeps_values_);
    const auto misled = [&] { return seen.between().misled() || windows.between().misled(); };
    for (std::size_t start = 0; start < block_.count && !misled(); start += kStretch) {
      const Records some = reader_.read(block_, start);
      if (one_kind_) {
        (block_.tick > 0 ? ticks : exact).add(some.values, some.weights, some.count);
        continue;
      }
      const std::array<Choice, kKinds> kinds = kinds_of(some);
      exact.add(some.values, some.weights, kinds[kExact]);
      ticks.add(some.values, some.weights, kinds[kTick]);
      const double* upper = some.upper != nullptr ? some.upper : some.values;
      seen.add(truncated_ ? lower_.data() : some.values, truncated_ ? upper_.data() : upper,
               some.weights, &kinds[kBeyond]);
      windows.add(some.below != nullptr ? some.below : common_limit_.data(),
                  some.above != nullptr ? some.above : common_limit_.data(), some.weights,
                  &kinds[kWindowBeyond]);
    }
    Routed routed;
    exact.finish(routed);
    ticks.finish(routed);
    seen.finish(routed);
    windows.finish(routed);
    // A tick below the rounding of its reading leaves that exact.
    if (one_kind_ && block_.tick > 0 && routed.sound &&
        routed.groups[0].summary.largest() * 0x1p-50 > block_.tick) {
      one_kind_ = false;
      return std::nullopt;
    }
    if (!misled()) return routed;
    if (seen.between().misled()) seen_form_ = seen.between().form();
    if (windows.between().misled()) window_form_ = windows.between().form();
    return std::nullopt;
  }

  std::array<Choice, kKinds> kinds_of(const Records& some) {
    std::size_t counts[kKinds];
    KindPass pass{far_.value_or(kFarEnd), truncated_ ? lower_.data() : nullptr, upper_.data(),
                  bits_, counts};
    if (kernels().find_kinds(some, pass) && !far_) {
      pass.far = far();
      kernels().find_kinds(some, pass);
    }
    std::array<Choice, kKinds> kinds;
    for (int kind = 0; kind < kKinds; ++kind) kinds[kind] = {bits_[kind], some.count, counts[kind]};
    return kinds;
  }

  /// It takes a pass of its own, so it is found only where an end could be that far.
  double far() {
    if (far_) return *far_;
    ColumnReader reader;
    Columns values;
    values.values = block_.values, values.count = block_.count;
    double largest = 0;
    for (std::size_t start = 0; start < block_.count; start += kStretch) {
      const Records some = reader.read(values, start);
      for (std::size_t i = 0; i < some.count; ++i) largest = std::max(largest, some.values[i]);
    }
    return *(far_ = largest > 0 ? std::max(kFarEnd, kFarRatio * largest) : 1e300);
  }

  /// One row for all values but the exact zeros.
  void add_common_window(Routed& routed) {
    if (!truncated_) return;
    const bool is_open =
        block_.closing == HUGE_VAL || (block_.closing >= kFarEnd && block_.closing >= far());
    if (is_open && block_.opening == 0) return;
    double weight = 0;
    for (const ValueGroup& group : routed.groups)
      weight += group.line[4] == 0 ? group.summary.positive_weight() : weight_in(group);
    for (const Interval& row : routed.rows) weight += row.weight;
    routed.rows.push_back({block_.opening, is_open ? HUGE_VAL : block_.closing, -weight});
    if (block_.opening > 0) routed.entered = weight;
  }

  static void count_entered(Routed& routed) {
    constexpr std::array<double, 5> kFromZero{0, 0, 0, 1, -1};
    for (const ValueGroup& group : routed.groups) {
      if (group.line[4] < 0 && group.line != kFromZero) routed.entered += weight_in(group);
    }
    for (const Interval& row : routed.rows) routed.entered -= std::min(row.weight, 0.0);
  }

  const Columns block_;
  const bool keeps_values_, own_windows_, truncated_;
  bool one_kind_;  // all are exact, or all are ticks, so that they need no sorting
  IntervalRouter::Form seen_form_ = IntervalRouter::kOneLower, window_form_ = seen_form_;
  std::optional<double> far_;
  ColumnReader reader_;
  std::vector<double> lower_, upper_, common_limit_;
  std::uint64_t bits_[kKinds][kStretch / kWordBits];
};

}  // namespace

std::vector<Routed> sorted_blocks(const Columns& columns, bool keeps_values, int threads) {
  std::vector<Routed> blocks((columns.count + kSortedBlock - 1) / kSortedBlock);
  Team(threads).run(blocks.size(), [&](std::size_t block, int) {
    blocks[block] =
        BlockSorter(columns.part(block * kSortedBlock, kSortedBlock), keeps_values).sorted();
  });
  return blocks;
}

}  // namespace phasetype
