// The summary of a trace. Each octave has 64 bins, and a bin keeps the moments
//
//   m_k = sum w u^k,   k = 0, ..., 7,
//
// of the positions u in [-1, 1) of its values (simd/bin_moments.hpp). Moments add across chunks,
// and the binomial theorem moves them to a wider bin. The eight moments of a bin give a Gauss rule
// of four nodes (traces/gauss_rule.cpp), which sums every polynomial up to the degree 7 as the
// values themselves do. So the nodes stand for the values in any smooth sum, such as a
// log-likelihood.
//
// Shapes: the moments are bins x 8. Cost: O(1) a value.

#include "traces/summary.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cfloat>
#include <numeric>

#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"
#include "simd/dispatch.hpp"
#include "traces/gauss_rule.hpp"

namespace phasetype {
namespace {

std::uint64_t key_of(double value) { return std::bit_cast<std::uint64_t>(value) >> kPositionBits; }
double lower_edge(std::uint64_t key) { return std::bit_cast<double>(key << kPositionBits); }

/// The value at `position` in [-1, 1] across the `span` fine bins that start at `key`.
double value_at(std::uint64_t key, std::uint64_t span, double position) {
  const double width =
      key % 2 == 0 ? lower_edge(key + 1) - lower_edge(key) : lower_edge(key) - lower_edge(key - 1);
  return lower_edge(key) + (position + 1) / 2 * static_cast<double>(span) * width;
}

GaussRule bin_rule(const double* moments) {
  return gauss_rule({moments, kBinMoments}, 1e-13, -1 - 1e-6, 1 + 1e-6);
}

/// sums[k] += the k-th moment of scale * u + shift, given the moments of u.
void add_moved(const double* moments, double scale, double shift, double* sums) {
  std::array<double, kBinMoments> moved;
  double power = 1;
  for (int k = 0; k < kBinMoments; ++k, power *= scale) moved[k] = moments[k] * power;
  for (int pass = 1; pass < kBinMoments; ++pass) {
    for (int k = kBinMoments - 1; k >= pass; --k) moved[k] += shift * moved[k - 1];
  }
  for (int k = 0; k < kBinMoments; ++k) sums[k] += moved[k];
}

}  // namespace

std::pair<std::uint64_t, std::uint64_t> Summary::keys() const {
  if (largest_ == 0) return {first_, first_};
  return {key_of(smallest_), key_of(largest_) + 1};
}

void Summary::cover(std::uint64_t low_key, std::uint64_t high_key) {
  const std::uint64_t bins = moments_.size() / kBinMoments;
  if (bins > 0 && low_key >= first_ && high_key < first_ + bins) return;
  const std::uint64_t margin = std::max<std::uint64_t>(bins / 2, 4 << kFinestLevel);
  std::uint64_t first = low_key - std::min(low_key - 1, margin);  // key 0 holds the value 0
  std::uint64_t end = std::min(high_key + margin, key_of(HUGE_VAL));
  if (bins > 0) {
    first = low_key < first_ ? first : first_;
    end = high_key >= first_ + bins ? end : first_ + bins;
  }
  AlignedVector<double> wider((end - first) * kBinMoments);
  if (bins > 0) std::copy(moments_.begin(), moments_.end(), &wider[(first_ - first) * kBinMoments]);
  moments_ = std::move(wider);
  first_ = first;
}

void Summary::clear() {
  const auto [first, end] = keys();
  std::fill(bin(first), bin(end), 0.0);
  count_ = 0;
  zero_weight_ = largest_ = 0;
  smallest_ = HUGE_VAL;
}

std::size_t Summary::scan(const double* values, const double* weights, std::size_t count,
                          double origin) {
  const auto kernel = kernels().scan;
  std::size_t done = 0;
  while (done < count) {
    BinWindow window{moments_.data(), first_, moments_.size() / kBinMoments, smallest_, largest_, 0,
                     origin};
    done +=
        kernel(values + done, weights != nullptr ? weights + done : nullptr, count - done, window);
    smallest_ = window.smallest;
    largest_ = window.largest;
    zero_weight_ += window.zero_weight;
    if (done == count) break;
    const double x = values[done] - origin, weight = weights != nullptr ? weights[done] : 1;
    if (!(key_of(x) > 0 && x > 0 && x <= DBL_MAX && weight >= 0 && weight <= DBL_MAX)) break;
    cover(key_of(x), key_of(x));
  }
  count_ += done;
  return done;
}

std::size_t Summary::add(std::span<const double> values, std::span<const double> weights,
                         int threads, double origin) {
  const std::size_t chunks = (values.size() + kChunk - 1) / kChunk;
  Team team(threads);
  std::vector<Summary> parts(team.size());
  std::size_t taken = 0;
  team.run_ordered(
      chunks,
      [&](std::size_t chunk, int member) {
        const std::size_t at = chunk * kChunk;
        parts[member].clear();
        parts[member].scan(&values[at], weights.empty() ? nullptr : &weights[at],
                           std::min(kChunk, values.size() - at), origin);
      },
      [&](std::size_t chunk, int member) {
        if (taken < chunk * kChunk) return;  // an earlier chunk stopped short
        merge(parts[member]);
        taken += parts[member].count_;
      });
  return taken;
}

void Summary::merge(const Summary& other) {
  count_ += other.count_;
  zero_weight_ += other.zero_weight_;
  const auto [first, end] = other.keys();
  if (first == end) return;
  cover(first, end - 1);
  std::transform(other.bin(first), other.bin(end), bin(first), bin(first), std::plus{});
  smallest_ = std::min(smallest_, other.smallest_);
  largest_ = std::max(largest_, other.largest_);
}

double Summary::positive_weight() const {
  double sum = 0;
  for (auto [key, end] = keys(); key < end; ++key) sum += bin(key)[0];
  return sum;
}

Sample Summary::nodes(int level) const {
  if (level < 0 || level > kFinestLevel) refuse("the summary has no level ", level, ".");
  if (smallest_ == largest_) return {{smallest_}, {1}};
  const std::uint64_t span = 1 << (kFinestLevel - level);
  const double total = positive_weight(), scale = 1 / static_cast<double>(span);
  const auto [first, end] = keys();
  Sample sample;
  for (std::uint64_t start = first / span * span; start < end; start += span) {
    std::array<double, kBinMoments> moments{};
    for (std::uint64_t key = std::max(start, first); key < std::min(start + span, end); ++key) {
      const double centre = static_cast<double>(2 * (key - start) + 1) * scale - 1;
      if (bin(key)[0] > 0) add_moved(bin(key), scale, centre, moments.data());
    }
    if (moments[0] == 0) continue;
    const GaussRule rule = bin_rule(moments.data());
    for (int i = 0; i < rule.points; ++i) {
      sample.times.push_back(
          std::clamp(value_at(start, span, rule.nodes[i]), DBL_TRUE_MIN, DBL_MAX));
      sample.weights.push_back(moments[0] / total * rule.weights[i]);
      // Rounding can carry a node on a bin's edge past its neighbour.
      for (std::size_t j = sample.size() - 1; j > 0 && sample.times[j] < sample.times[j - 1]; --j) {
        std::swap(sample.times[j], sample.times[j - 1]);
        std::swap(sample.weights[j], sample.weights[j - 1]);
      }
    }
  }
  return sample;
}

double Summary::quantile(double probability) const {
  double wanted = probability * (zero_weight_ + positive_weight()) - zero_weight_;
  if (largest_ == 0 || (zero_weight_ > 0 && wanted <= 0)) return 0;
  if (probability <= 0 || probability >= 1) return probability <= 0 ? smallest_ : largest_;
  auto [key, end] = keys();
  for (; key + 1 < end && (bin(key)[0] == 0 || wanted > bin(key)[0]); ++key) wanted -= bin(key)[0];
  const GaussRule rule = bin_rule(bin(key));
  const double share = wanted / bin(key)[0];
  // A short rule holds the values themselves. In a full one, the cdf at a node lies between the
  // sums of the weights without and with that node: take the middle, and interpolate.
  const bool exact = rule.points < GaussRule::kMaxPoints;
  double position = rule.nodes[rule.points - 1], below = 0, last_node = -1, last_share = 0;
  for (int i = 0; i < rule.points + !exact; ++i) {
    const double node = i < rule.points ? rule.nodes[i] : 1;
    const double weight = i < rule.points ? rule.weights[i] : 0;
    const double reached = below + (exact ? weight + 1e-9 : weight / 2);
    if (share <= reached) {
      position =
          exact ? node : std::lerp(last_node, node, (share - last_share) / (reached - last_share));
      break;
    }
    below += weight;
    last_node = node;
    last_share = reached;
  }
  return std::clamp(value_at(key, 1, position), smallest_, largest_);
}

Sample Summary::cumulative() const {
  Sample steps;
  if (largest_ > 0) steps.add(smallest_, 0);
  for (auto [key, end] = keys(); key < end; ++key)
    steps.add(std::min(lower_edge(key + 1), largest_), steps.weights.back() + bin(key)[0]);
  return steps;
}

std::vector<double> Summary::state() const {
  std::vector<double> numbers{static_cast<double>(count_), zero_weight_, smallest_, largest_};
  const auto [first, end] = keys();
  numbers.insert(numbers.end(), bin(first), bin(end));
  return numbers;
}

Summary Summary::from_state(std::span<const double> state) {
  const auto damaged = [] { refuse("this summary is damaged, or comes from another release."); };
  if (state.size() < 4 || !(state[0] >= 0 && state[0] < 0x1p63)) damaged();
  Summary summary;
  summary.count_ = static_cast<std::uint64_t>(state[0]);
  summary.zero_weight_ = state[1];
  if (state.size() == 4) return summary;
  if (!(state[2] > 0 && key_of(state[2]) > 0 && state[2] <= state[3] && state[3] <= DBL_MAX))
    damaged();
  summary.smallest_ = state[2];
  summary.largest_ = state[3];
  const auto [first, end] = summary.keys();
  if (state.size() != 4 + (end - first) * kBinMoments) damaged();
  summary.cover(first, end - 1);
  std::copy(state.begin() + 4, state.end(), summary.bin(first));
  return summary;
}

}  // namespace phasetype
