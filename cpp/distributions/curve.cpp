#include "distributions/curve.hpp"

#include <cstring>
#include <type_traits>

namespace phasetype {
namespace {

Wide polynomial(const Wide* coefficients, int terms, Wide r) {
  Wide sum;
  while (terms > 0) sum = sum * r + coefficients[--terms];
  return sum;
}

/// Horner's rule in r^4, on four interleaved polynomials. The rows are padded to a multiple of 4.
inline double polynomial(const double* coefficients, int terms, double r) {
  using Pair = double __attribute__((vector_size(16)));
  const double square = r * r, fourth = square * square;
  const auto pair_at = [&](int k) {
    Pair pair;
    std::memcpy(&pair, coefficients + k, sizeof pair);
    return pair;
  };
  int k = (terms - 1) & ~3;
  Pair low = pair_at(k), high = pair_at(k + 2);
  while ((k -= 4) >= 0) {
    low = low * fourth + pair_at(k);
    high = high * fourth + pair_at(k + 2);
  }
  const Pair both = low + high * square;
  return both[0] + both[1] * r;
}

}  // namespace

template <class Real>
Curve<Real>::Curve(const Model& model, std::size_t points) : ladder_(model), descent_(ladder_) {
  const auto room = std::min<std::size_t>(points, (1 << 19) / (model.phases() + 20));
  while (2 * static_cast<std::size_t>(slots_) <= room) slots_ *= 2;
  for (int i = 0; i < kMarks; ++i)
    no_jump_[i] = std::exp(-ladder_.intensity() * (i + 0.5) / kMarks);
}

/// From the nearest mark, by a series whose first missing term is below 1e-18.
template <class Real>
inline double Curve<Real>::no_jump(double fraction) const {
  const int mark = static_cast<int>(fraction * kMarks);
  const double x = ladder_.intensity() * ((mark + 0.5) / kMarks - fraction), square = x * x;
  const double excess = x + square * (1. / 2 + x * (1. / 6) + square * (1. / 24 + x * (1. / 120)));
  return no_jump_[mark] + no_jump_[mark] * excess;
}

template <class Real>
auto Curve<Real>::cache_of(Quantity quantity) -> Cache& {
  Cache& cache = caches_[static_cast<int>(quantity)];
  if (cache.slots.empty()) {
    cache.expansion = ladder_.expansion(quantity).transposed();
    cache.coefficients = Matrix<Real>(slots_, cache.expansion.columns());
    cache.slots.resize(slots_);
  }
  return cache;
}

template <class Real>
void Curve<Real>::expand(Quantity quantity, Cell cell, int index) {
  Cache& cache = caches_[static_cast<int>(quantity)];
  descent_.move_to(cell, [](int, int) {});
  cache.coefficients.clear(index);
  add_product(cache.coefficients.out(index), descent_.vector(descent_.depth()),
              cache.expansion.view());
  cache.slots[index] = {cell.digits, cell.lowest,
                        significant_terms(cache.coefficients[index], cache.expansion.columns()),
                        quantity == Quantity::absorbed ? descent_.absorbed() : Real{}};
}

template <class Real>
inline Real Curve<Real>::value_in(Cache& cache, Quantity quantity, const Cell& cell, Real r) {
  const auto index = static_cast<int>(cell.digits & (slots_ - 1));
  const Slot& slot = cache.slots[index];
  if (slot.digits != cell.digits || slot.lowest != cell.lowest) expand(quantity, cell, index);
  return slot.base + polynomial(cache.coefficients[index], slot.terms, r) * no_jump(cell.fraction);
}

template <class Real>
Reading Curve<Real>::read(Quantity quantity, double time) {
  constexpr bool kWide = std::is_same_v<Real, Wide>;
  Reading reading;
  const Cell cell = ladder_.reach(time, reading.halvings);
  if (!kWide && reading.halvings > 0) return {0, Reading::Status::vanished};
  const Real value = value_in(cache_of(quantity), quantity, cell, position(ladder_, cell, time));
  if constexpr (!kWide) {
    if (!above_underflow(value, cell)) return {0, Reading::Status::underflowed};
  }
  reading.value = quantity == Quantity::density ? Wide(value) / ladder_.step() : Wide(value);
  return reading;
}

template <class Real>
void Curve<Real>::read_ordinary(Quantity quantity, std::span<const double> times, double* out) {
  Cache& cache = cache_of(quantity);
  const double per_step = 1 / ladder_.step(), unit = quantity == Quantity::density ? per_step : 1;
  double built = 0;  // the ladder reaches this many steps
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double steps = times[i] * per_step;
    if (steps >= built && steps < 0x1p53) {
      built = std::ldexp(1.0, ladder_.extend(locate(times[i], ladder_.exponent()).levels()));
    }
    out[i] = NAN;
    if (!(steps > 0 && steps < built)) continue;
    const auto whole = static_cast<std::int64_t>(steps);
    const Cell cell{static_cast<std::uint64_t>(whole), 0, steps - static_cast<double>(whole)};
    const auto value = static_cast<double>(value_in(cache, quantity, cell, cell.fraction));
    if (value > 1e-100) out[i] = value * unit;
  }
}

template class Curve<double>;
template class Curve<Wide>;

}  // namespace phasetype
