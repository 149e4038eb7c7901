// The columns of a trace, of any numeric type and stride, as the contiguous doubles and flags that
// the kernels take. They are converted kStretch values at a time, so that no copy of a whole column
// is made.

#include "traces/columns.hpp"

#include <algorithm>
#include <cstring>

#include "runtime/thread_team.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

template <class From, class To, class Convert>
void convert_entries(const Column& column, std::size_t count, To* room, Convert convert) {
  const auto copy = [&, data = column.data](auto step) {
    for (std::size_t i = 0; i < count; ++i) {
      From entry;
      std::memcpy(&entry, data + static_cast<std::ptrdiff_t>(i) * step, sizeof entry);
      room[i] = convert(entry);
    }
  };
  // The compiler vectorises a loop whose step it knows.
  constexpr std::integral_constant<std::ptrdiff_t, sizeof(From)> kContiguous;
  column.step == kContiguous ? copy(kContiguous) : copy(column.step);
}

template <class To, class Convert>
const To* converted(const Column& column, std::size_t count, std::vector<To>& room, Convert to) {
  room.resize(std::max(room.size(), count));
  const auto from = [&](auto example) {
    convert_entries<decltype(example)>(column, count, room.data(), to);
    return room.data();
  };
  switch (column.type) {
    case Column::Type::f64:
      return from(double{});
    case Column::Type::f32:
      return from(float{});
    case Column::Type::i64:
      return from(std::int64_t{});
    case Column::Type::i32:
      return from(std::int32_t{});
    case Column::Type::i16:
      return from(std::int16_t{});
    case Column::Type::i8:
      return from(std::int8_t{});
    case Column::Type::u64:
      return from(std::uint64_t{});
    case Column::Type::u32:
      return from(std::uint32_t{});
    case Column::Type::u16:
      return from(std::uint16_t{});
    case Column::Type::u8:
      return from(std::uint8_t{});
    case Column::Type::boolean:
      break;
  }
  convert_entries<std::uint8_t>(column, count, room.data(), [&](auto x) { return to(x != 0); });
  return room.data();
}

const double* as_doubles(const Column& column, std::size_t count, std::vector<double>& room) {
  const bool aligned = reinterpret_cast<std::uintptr_t>(column.data) % alignof(double) == 0;
  if (!column || (column.type == Column::Type::f64 && column.step == sizeof(double) && aligned))
    return reinterpret_cast<const double*>(column.data);
  return converted(column, count, room, [](auto x) { return static_cast<double>(x); });
}

/// Whatever is neither 0 nor 1 becomes a byte that is neither.
const std::uint8_t* as_flags(const Column& column, std::size_t count,
                             std::vector<std::uint8_t>& room) {
  using Type = Column::Type;
  const bool bytes =
      column.type == Type::boolean || column.type == Type::u8 || column.type == Type::i8;
  if (!column || (bytes && column.step == 1))
    return reinterpret_cast<const std::uint8_t*>(column.data);
  return converted(column, count, room, [](auto x) {
    using Flag = decltype(x);
    return static_cast<std::uint8_t>(2 * (x != Flag{0}) - (x == Flag{1}));
  });
}

}  // namespace

Columns Columns::part(std::size_t start, std::size_t length) const {
  Columns some = *this;
  some.count = std::min(length, count - start);
  for (Column* column :
       {&some.values, &some.weights, &some.observed, &some.upper, &some.below, &some.above}) {
    if (*column) column->data += static_cast<std::ptrdiff_t>(start) * column->step;
  }
  return some;
}

Records ColumnReader::read(const Columns& columns, std::size_t start) {
  const Columns some = columns.part(start, kStretch);
  return {.values = as_doubles(some.values, some.count, rooms_[0]),
          .weights = as_doubles(some.weights, some.count, rooms_[1]),
          .upper = as_doubles(some.upper, some.count, rooms_[2]),
          .below = as_doubles(some.below, some.count, rooms_[3]),
          .above = as_doubles(some.above, some.count, rooms_[4]),
          .observed = as_flags(some.observed, some.count, flags_),
          .count = some.count,
          .opening = some.opening,
          .closing = some.closing,
          .tick = some.tick,
          .lead = some.lead};
}

bool is_sound(const Columns& columns, double& total_weight, int threads) {
  constexpr std::size_t kShare = 32 * kStretch;
  std::vector<double> weights((columns.count + kShare - 1) / kShare);
  std::atomic<bool> sound = true;
  Team(weights.size() > 4 ? threads : 1).run(weights.size(), [&](std::size_t part, int) {
    ColumnReader reader;
    double weight = 0;
    const std::size_t end = std::min(columns.count, (part + 1) * kShare);
    for (std::size_t start = part * kShare; start < end; start += kStretch) {
      if (!kernels().are_sound(reader.read(columns, start), weight)) sound = false;
    }
    weights[part] = weight;
  });
  for (double weight : weights) total_weight += weight;
  return sound;
}

}  // namespace phasetype
