#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "simd/arguments/for_traces.hpp"

namespace phasetype {

/// Numbers of any type at any spacing, which need not be aligned. Without `data` there are none.
struct Column {
  enum class Type { f64, f32, i64, i32, i16, i8, u64, u32, u16, u8, boolean };

  const char* data = nullptr;
  std::ptrdiff_t step = 0;  // in bytes
  Type type = Type::f64;

  explicit operator bool() const { return data != nullptr; }
};

/// A trace where its owner keeps it. The fields mean what those of `Records` do.
struct Columns {
  Column values, weights, observed, upper, below, above;
  std::size_t count = 0;
  double opening = 0, closing = HUGE_VAL, tick = 0, lead = 0;

  /// The `length` values from `start` on, or as many as there are.
  Columns part(std::size_t start, std::size_t length) const;
};

/// Reads columns by stretches that stay in the cache. Contiguous doubles are not copied.
class ColumnReader {
 public:
  /// The stretch from `start` on, which is valid until the next call.
  Records read(const Columns& columns, std::size_t start);

 private:
  std::vector<double> rooms_[5];
  std::vector<std::uint8_t> flags_;
};

/// Whether a trace breaks none of the rules for its values, weights, flags, intervals and windows.
/// It adds the weights to `total_weight`. The rules and their messages are in
/// src/phasetype/traces/_censoring_rules.py.
bool is_sound(const Columns& columns, double& total_weight, int threads = 1);

}  // namespace phasetype
