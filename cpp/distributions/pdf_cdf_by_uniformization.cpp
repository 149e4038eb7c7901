// The density alpha exp(T x) t and the tails, such as alpha exp(T x) 1, of a continuous model at
// many times x. In each cell of the time axis
// (distributions/uniformization.cpp), a quantity at the position r is
//
//   base + exp(-q h r) sum_k c_k r^k,   c_k = v u_k,
//
// where v holds the phases' probabilities at the start of the cell, and u_k is row k of the
// ladder's expansion. The base is the mass absorbed before the cell for the cdf, and otherwise
// zero. A cache keeps the coefficients of recent cells, so most times cost one polynomial.
//
// Shapes: for each quantity the cache is slots x (p + 21).

#include "distributions/pdf_cdf_by_uniformization.hpp"

#include <type_traits>

#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// Points that wait for the kernel.
struct WaitingPoints {
  static constexpr int kRoom = kMostCellPoints;
  const double* coefficients[kRoom];
  double positions[kRoom], bases[kRoom], values[kRoom];

  void evaluate(int count, int terms, double intensity, double unit, double least, double* out) {
    for (int i = count; i % kMaxLanes != 0; ++i)
      coefficients[i] = coefficients[0], positions[i] = bases[i] = 0;
    kernels().cell_values({coefficients, positions, bases, count, terms, intensity, unit, least},
                          out);
  }
};

}  // namespace

template <class Real>
CellPolynomials<Real>::CellPolynomials(const Model& model, std::size_t points)
    : ladder_(model), products_(ladder_) {
  const auto room = std::min<std::size_t>(points, (1 << 19) / (model.phases() + 20));
  while (2 * most_slots_ <= room) most_slots_ *= 2;
}

template <class Real>
auto CellPolynomials<Real>::cache_of(Quantity quantity) -> Cache& {
  Cache& cache = caches_[static_cast<int>(quantity)];
  if (cache.slots.empty()) {
    cache.expansion = ladder_.expansion(quantity).transposed();
    cache.slots.resize(std::min<std::size_t>(most_slots_, 1024));
    cache.coefficients =
        Matrix<Real>(static_cast<int>(cache.slots.size()), cache.expansion.columns());
  }
  return cache;
}

template <class Real>
int CellPolynomials<Real>::slot_of(Quantity quantity, const Cell& cell) {
  Cache& cache = cache_of(quantity);
  auto index = static_cast<int>(cell.digits & (cache.slots.size() - 1));
  const CellSlot& slot = cache.slots[index];
  if (slot.digits == cell.digits && slot.lowest == cell.lowest) return index;
  if (slot.lowest >= 0 && cache.slots.size() < most_slots_) {
    cache.slots.assign(std::min(most_slots_, 4 * cache.slots.size()), {});
    cache.coefficients =
        Matrix<Real>(static_cast<int>(cache.slots.size()), cache.expansion.columns());
    index = static_cast<int>(cell.digits & (cache.slots.size() - 1));
  }
  products_.move_to(cell, [](int, int) {});
  cache.coefficients.clear(index);
  add_product(cache.coefficients.out(index), products_.vector(products_.depth()),
              cache.expansion.view());
  Real* coefficients = cache.coefficients[index];
  const int terms = significant_terms(coefficients, cache.expansion.columns());
  std::fill(coefficients + terms, coefficients + cache.expansion.columns(), Real{});
  cache.slots[index] = {cell.digits, cell.lowest, terms,
                        quantity == Quantity::absorbed ? products_.absorbed() : Real{}};
  return index;
}

template <class Real>
Real CellPolynomials<Real>::value_in(Quantity quantity, const Cell& cell, Real r) {
  const int index = slot_of(quantity, cell);
  const Cache& cache = cache_of(quantity);
  const CellSlot& slot = cache.slots[index];
  if constexpr (std::is_same_v<Real, Wide>) {
    Wide sum;
    for (int k = slot.terms - 1; k >= 0; --k) sum = sum * r + cache.coefficients[index][k];
    return slot.base + sum * std::exp(-ladder_.intensity() * cell.fraction);
  } else {
    WaitingPoints one;
    one.coefficients[0] = cache.coefficients[index], one.positions[0] = r, one.bases[0] = slot.base;
    one.evaluate(1, slot.terms, ladder_.intensity(), 1, -1, one.values);
    return one.values[0];
  }
}

template <class Real>
Evaluation CellPolynomials<Real>::read(Quantity quantity, double time) {
  constexpr bool kWide = std::is_same_v<Real, Wide>;
  Evaluation evaluation;
  const Cell cell = ladder_.reach(time, evaluation.halvings);
  if (!kWide && evaluation.halvings > 0) return {0, Evaluation::Status::vanished};
  const Real value = value_in(quantity, cell, position(ladder_, cell, time));
  if constexpr (!kWide) {
    if (!above_underflow(value, cell)) return {0, Evaluation::Status::underflowed};
  }
  evaluation.value = quantity == Quantity::density ? Wide(value) / ladder_.step() : Wide(value);
  return evaluation;
}

template <>
void CellPolynomials<double>::read_ordinary(Quantity quantity, std::span<const double> times,
                                            double* out) {
  Cache& cache = cache_of(quantity);
  const double per_step = 1 / ladder_.step(), unit = quantity == Quantity::density ? per_step : 1;
  double built = 0;  // the ladder reaches this many steps
  WaitingPoints waiting;
  for (std::size_t at = 0; at < times.size();) {
    const double first = times[at] * per_step;
    if (first >= built && first < 0x1p53)
      built = std::ldexp(1.0, ladder_.extend(locate(times[at], ladder_.exponent()).levels()));
    if (!(first > 0 && first < built)) {
      out[at++] = NAN;
      continue;
    }
    slot_of(quantity, {static_cast<std::uint64_t>(first), 0, 0});
    const CellSlot* const slots = cache.slots.data();
    const double* const rows = cache.coefficients[0];
    const std::int64_t stride = cache.coefficients.stride(), mask = std::ssize(cache.slots) - 1;
    // A run ends before a point that needs more than the cache has, which may displace a row.
    const auto room =
        static_cast<int>(std::min<std::size_t>(WaitingPoints::kRoom, times.size() - at));
    int count = 0, terms = 1;
    for (; count < room; ++count) {
      __builtin_prefetch(&times[at + count] + 2 * WaitingPoints::kRoom);
      const double steps = times[at + count] * per_step;
      if (!(steps > 0 && steps < built)) break;
      const auto whole = static_cast<std::int64_t>(steps), index = whole & mask;
      const CellSlot& slot = slots[index];
      if (slot.digits != static_cast<std::uint64_t>(whole) || slot.lowest != 0) break;
      waiting.coefficients[count] = rows + index * stride;
      waiting.positions[count] = steps - static_cast<double>(whole);
      waiting.bases[count] = slot.base;
      terms = std::max(terms, slot.terms);
    }
    // The kernel writes whole vectors, and the next run writes over the excess.
    const bool has_room = at + WaitingPoints::kRoom <= times.size();
    waiting.evaluate(count, terms, ladder_.intensity(), unit, 1e-100,
                     has_room ? out + at : waiting.values);
    if (!has_room) std::copy_n(waiting.values, count, out + at);
    at += count;
  }
}

template class CellPolynomials<double>;
template class CellPolynomials<Wide>;

}  // namespace phasetype
