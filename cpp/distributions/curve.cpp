#include "distributions/curve.hpp"

#include <type_traits>

namespace phasetype {
namespace {

/// Horner's rule on the even and odd terms apart, which halves its latency.
template <class Real>
Real polynomial(const Real* coefficients, int terms, Real r) {
  const Real square = r * r;
  Real even = terms % 2 == 1 ? coefficients[--terms] : Real{}, odd{};
  for (int k = terms - 2; k >= 0; k -= 2) {
    even = even * square + coefficients[k];
    odd = odd * square + coefficients[k + 1];
  }
  return even + odd * r;
}

}  // namespace

template <class Real>
Curve<Real>::Curve(const Model& model, std::size_t points) : ladder_(model), descent_(ladder_) {
  const auto room = std::min<std::size_t>(points, (1 << 19) / (model.phases() + 20));
  while (2 * static_cast<std::size_t>(slots_) <= room) slots_ *= 2;
}

template <class Real>
void Curve<Real>::expand(Quantity quantity, const Cell& cell, int index) {
  Cache& cache = caches_[static_cast<int>(quantity)];
  descent_.move_to(cell, [](int, int) {});
  cache.coefficients.clear(index);
  add_product(cache.coefficients.out(index), descent_.vector(descent_.depth()),
              cache.expansion.view());
  cache.slots[index] = {cell,
                        significant_terms(cache.coefficients[index], cache.expansion.columns()),
                        quantity == Quantity::absorbed ? descent_.absorbed() : Real{}};
}

template <class Real>
Reading Curve<Real>::read(Quantity quantity, double time) {
  constexpr bool kWide = std::is_same_v<Real, Wide>;
  Reading reading;
  Cell cell = locate(time, ladder_.exponent());
  if (cell.levels() > built_) built_ = ladder_.extend(cell.levels());
  if (cell.levels() > built_) {
    if (!kWide) return {0, Reading::Status::vanished};
    reading.halvings = cell.levels() - built_;
    cell = locate(std::ldexp(time, -reading.halvings), ladder_.exponent());
  }

  Cache& cache = caches_[static_cast<int>(quantity)];
  if (cache.slots.empty()) {
    cache.expansion = ladder_.expansion(quantity).transposed();
    cache.coefficients = Matrix<Real>(slots_, cache.expansion.columns());
    cache.slots.resize(slots_);
  }
  const auto index = static_cast<int>(cell.digits & (slots_ - 1));
  const Slot& slot = cache.slots[index];
  if (!slot.cell.same_as(cell)) expand(quantity, cell, index);

  const Real value =
      slot.base + polynomial(cache.coefficients[index], slot.terms, position(ladder_, cell, time)) *
                      std::exp(-ladder_.intensity() * cell.fraction);
  if constexpr (!kWide) {
    if (!above_underflow(value, cell)) return {0, Reading::Status::underflowed};
  }
  reading.value = quantity == Quantity::density ? Wide(value) / ladder_.step() : Wide(value);
  return reading;
}

template class Curve<double>;
template class Curve<Wide>;

}  // namespace phasetype
