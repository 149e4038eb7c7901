// Sorts intervals into families that each depend on one number x, and summarises x for each:
//
//   (x, infinity)   censored on the right,     (a, a + x]   with one lower end a,
//   (0, x]          censored on the left,      (x, x + w]   with one width w.
//
// Intervals with one upper end b are (x, b] below b / 2, and (b - x, b] from there on. All other
// intervals are kept as rows, in which a hash table joins equal ones.

#include "traces/interval_summaries.hpp"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cstdio>
#include <cstdlib>

#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// So many intervals are cheap to keep as they are.
constexpr std::size_t kFewIntervals = 500;
/// So many distinct intervals are recognised when they recur.
constexpr std::size_t kRememberedRows = 1 << 15;

/// The median width of the first few intervals, to twelve digits.
double usual_width(const double* lower, const double* upper) {
  std::array<double, kFewIntervals> widths;
  for (std::size_t i = 0; i < kFewIntervals; ++i) widths[i] = upper[i] - lower[i];
  std::ranges::sort(widths);
  char digits[32];
  std::snprintf(digits, sizeof digits, "%.12g",
                widths[kFewIntervals / 2 - 1] / 2 + widths[kFewIntervals / 2] / 2);
  return std::strtod(digits, nullptr);
}

/// Whether holds(i) for every i below `count`. It has no early exit, so that it is vectorised.
template <class Holds>
bool holds_for_all(std::size_t count, Holds holds) {
  std::uint64_t broken = 0;
  for (std::size_t i = 0; i < count; ++i)
    broken |= std::bit_cast<std::uint64_t>(holds(i) ? 0.0 : 1.0);
  return broken == 0;
}

/// The bits of a choice that no kernel makes.
class ChoiceBits {
 public:
  template <class Chosen>
  ChoiceBits(std::size_t count, Chosen chosen) : words_(count / kWordBits + 1), count_(count) {
    for (std::size_t at = 0; at < count; at += kWordBits) {
      std::uint64_t word = 0;
      for (std::size_t i = std::min(at + kWordBits, count); i-- > at;) word = 2 * word + chosen(i);
      words_[at / kWordBits] = word;
      chosen_ += std::popcount(word);
    }
  }

  operator Choice() const { return {words_.data(), count_, chosen_}; }

 private:
  std::vector<std::uint64_t> words_;
  std::size_t count_, chosen_ = 0;
};

}  // namespace

void PickedValues::add(const double* from, const Choice& choice) {
  if (from == nullptr) return;
  // The kernel stores whole vectors.
  room_.resize(std::max(room_.size(), size_ + choice.chosen + kMaxLanes));
  size_ += kernels().pick(from, choice.bits, choice.count, &room_[size_]);
}

void GroupFiller::add(const double* values, const double* weights, const Choice& choice) {
  if (choice.chosen == 0) return;
  if (choice.chosen == choice.count) return add(values, weights, choice.count);
  values_.add(values, choice);
  weights_.add(weights, choice);
  if (values_.size() >= PickedValues::kEnough) flush();
}

void GroupFiller::add(const double* values, const double* weights, std::size_t count) {
  const std::size_t kept = group_.values.size();
  if (keeps_values_) group_.values.insert(group_.values.end(), values, values + count);
  if (keeps_values_ && weights)
    group_.weights.insert(group_.weights.end(), weights, weights + count);
  const auto weight = [&](std::size_t i) { return weights != nullptr ? weights + i : nullptr; };
  for (std::size_t i = 0; sound_ && i < count; ++i) {
    i += recent_.scan(values + i, weight(i), count - i);
    if (i == count) break;
    // An end that is too small for a bin counts as zero.
    const double zero = 0;
    sound_ = group_.line[4] != 0 && values[i] > 0 && values[i] < kSmallestDuration &&
             recent_.scan(&zero, weight(i), 1) == 1;
    if (keeps_values_) group_.values[kept + i] = 0;
  }
  // Sums of sums lose fewer digits than one long sum.
  if (recent_.count() < Summary::kChunk) return;
  group_.summary.merge(recent_);
  recent_.clear();
}

void GroupFiller::flush() {
  if (values_.size() > 0) add(values_.data(), weights_.data(), values_.size());
  values_.clear();
  weights_.clear();
}

void GroupFiller::finish(Routed& routed) {
  flush();
  group_.summary.merge(recent_);
  routed.sound &= sound_;
  if (group_.summary.count() > 0) routed.groups.push_back(std::move(group_));
}

void IntervalRouter::add(const double* lower, const double* upper, const double* weights,
                         const Choice& choice) {
  if (choice.chosen == 0) return;
  lower_.add(lower, choice);
  upper_.add(upper, choice);
  weights_.add(weights, choice);
  if (lower_.size() >= PickedValues::kEnough) flush();
}

bool IntervalRouter::form_holds() {
  const double *lower = lower_.data(), *upper = upper_.data(), shared = shared_;
  const std::size_t count = lower_.size();
  if (form_ == kOneWidth) {
    return holds_for_all(count, [=](std::size_t i) {
      return std::abs(upper[i] - lower[i] - shared) <= 1e-11 * shared + 4e-16 * upper[i];
    });
  }
  const double* ends = form_ == kOneLower ? lower : upper;
  return form_ == kRows || holds_for_all(count, [=](std::size_t i) { return ends[i] == shared; });
}

void IntervalRouter::choose_form() {
  chosen_ = true;
  if (lower_.size() <= kFewIntervals) form_ = kRows;
  for (; form_ != kRows; form_ = Form(form_ + 1)) {
    shared_ = form_ == kOneWidth ? usual_width(lower_.data(), upper_.data())
                                 : (form_ == kOneLower ? lower_ : upper_).data()[0];
    if (form_holds()) break;
  }
  // A line is summarised on the distance to the place where its logarithm has a pole.
  const auto open = [&](double lower, double lower_slope, double upper_slope) {
    lines_.push_back({{lower, lower_slope, shared_, upper_slope, sign_}, keeps_values_});
  };
  if (form_ == kOneLower) open(shared_, 0, 1);
  if (form_ == kOneUpper) open(0, 1, 0), open(shared_, -1, 0);
  if (form_ == kOneWidth) open(0, 1, 1);
  if (form_ == kRows) {
    const std::size_t most =
        lower_.size() < PickedValues::kEnough ? lower_.size() : kRememberedRows;
    places_.resize(std::bit_ceil(2 * most));
  }
}

void IntervalRouter::flush() {
  const std::size_t count = lower_.size();
  double *lower = lower_.data(), *upper = upper_.data();
  sound_ &=
      holds_for_all(count, [=](std::size_t i) { return (lower[i] > 0) & (lower[i] < upper[i]); });
  if (count > 0 && sound_ && !misled_) {
    if (!chosen_) {
      choose_form();
    } else if (!form_holds()) {
      misled_ = true;
      form_ = Form(form_ + 1);
      return;
    }
    if (form_ == kOneLower) {
      std::transform(upper, upper + count, upper,
                     [from = shared_](double end) { return end - from; });
      lines_[0].add(upper, weights_.data(), count);
    }
    if (form_ == kOneUpper) add_around_the_middle();
    if (form_ == kOneWidth) lines_[0].add(lower, weights_.data(), count);
    if (form_ == kRows) add_rows();
  }
  for (PickedValues* batch : {&lower_, &upper_, &weights_}) batch->clear();
}

void IntervalRouter::add_around_the_middle() {
  const std::size_t count = lower_.size();
  double *lower = lower_.data(), *distance = upper_.data();
  const double middle = shared_ / 2;
  for (std::size_t i = 0; i < count; ++i) distance[i] -= lower[i];
  lines_[0].add(lower, weights_.data(),
                ChoiceBits(count, [=](std::size_t i) { return lower[i] < middle; }));
  lines_[1].add(distance, weights_.data(),
                ChoiceBits(count, [=](std::size_t i) { return lower[i] >= middle; }));
}

void IntervalRouter::add_rows() {
  const double *lower = lower_.data(), *upper = upper_.data(), *weights = weights_.data();
  const std::size_t last = places_.size() - 1;
  const auto mixed = [](std::uint64_t bits) { return (bits ^ bits >> 32) * 0x9e3779b97f4a7c15; };
  for (std::size_t i = 0; i < lower_.size(); ++i) {
    const double weight = weights != nullptr ? weights[i] : 1;
    sound_ &= weight >= 0 && weight <= DBL_MAX;
    std::size_t at = mixed(mixed(std::bit_cast<std::uint64_t>(lower[i])) +
                           std::bit_cast<std::uint64_t>(upper[i])) >>
                         40 &
                     last;
    for (; places_[at] != 0; at = (at + 1) & last) {
      const Interval& row = rows_[places_[at] - 1];
      if (row.lower == lower[i] && row.upper == upper[i]) break;
    }
    if (places_[at] != 0) {
      rows_[places_[at] - 1].weight += sign_ * weight;
      continue;
    }
    rows_.push_back({lower[i], upper[i], sign_ * weight});
    if (2 * rows_.size() <= places_.size()) places_[at] = static_cast<std::uint32_t>(rows_.size());
  }
}

void IntervalRouter::finish(Routed& routed) {
  flush();
  for (GroupFiller& line : lines_) line.finish(routed);
  routed.rows.insert(routed.rows.end(), rows_.begin(), rows_.end());
  routed.sound &= sound_;
}

void SideRouter::add(const double* lower, const double* upper, const double* weights,
                     const Choice* choices) {
  beyond_.add(lower, weights, choices[0]);
  within_.add(upper, weights, choices[1]);
  between_.add(lower, upper, weights, choices[2]);
}

void SideRouter::finish(Routed& routed) {
  beyond_.finish(routed);
  within_.finish(routed);
  between_.finish(routed);
}

Routed route_table(std::span<const Interval> table, double sign) {
  std::vector<double> lower, upper, weights;
  for (const Interval& row : table) {
    lower.push_back(row.lower);
    upper.push_back(row.upper);
    weights.push_back(row.weight);
  }
  checkpoint();
  const auto is_closed = [&](std::size_t i) { return upper[i] != HUGE_VAL; };
  const ChoiceBits beyond(table.size(), [&](std::size_t i) { return !is_closed(i); });
  const ChoiceBits within(table.size(),
                          [&](std::size_t i) { return is_closed(i) && lower[i] == 0; });
  const ChoiceBits between(table.size(),
                           [&](std::size_t i) { return is_closed(i) && lower[i] != 0; });
  const Choice choices[] = {beyond, within, between};
  // All are in the first batch, which therefore cannot mislead.
  SideRouter router(sign, IntervalRouter::kOneLower, false);
  router.add(lower.data(), upper.data(), weights.data(), choices);
  Routed routed;
  router.finish(routed);
  return routed;
}

}  // namespace phasetype
