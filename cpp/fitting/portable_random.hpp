#pragma once

#include <cstdint>
#include <random>
#include <vector>

namespace phasetype {

/// Random numbers that repeat on every platform, which the standard's distributions do not.
class Random {
 public:
  Random(std::uint64_t seed, int stream) : engine_(seed + 0x9e3779b97f4a7c15 * stream) {}

  /// In (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12) + 0.5) * 0x1p-52; }
  /// In [0, count).
  int below(int count) { return static_cast<int>(uniform() * count); }
  template <class T>
  T pick(const std::vector<T>& choices) {
    return choices[below(static_cast<int>(choices.size()))];
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace phasetype
