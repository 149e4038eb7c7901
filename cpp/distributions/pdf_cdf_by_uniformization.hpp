#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "distributions/uniformization.hpp"

namespace phasetype {

/// Evaluates a continuous model from its SquaringLadder, in O(p^2 log(q x)) for each cell of the
/// time axis and a short polynomial for each point. A value depends on nothing but the model and
/// the time.
template <class Real>
class CellPolynomials {
 public:
  /// `points` is a hint for the size of the cache of cells.
  CellPolynomials(const Model& model, std::size_t points);

  /// `time` is finite and not negative.
  Evaluation read(Quantity quantity, double time);
  /// The same bits as read(), in a tight loop. NaN stands for any time or value that needs care.
  /// Only for doubles.
  void read_ordinary(Quantity quantity, std::span<const double> times, double* out);

 private:
  struct CellSlot {
    std::uint64_t digits = 0;
    int lowest = -1, terms = 0;
    Real base{};
  };
  /// Polynomials of recent cells, indexed by the cell's lowest digits. It grows when cells collide.
  struct Cache {
    Matrix<Real> expansion, coefficients;
    std::vector<CellSlot> slots;
  };

  Cache& cache_of(Quantity quantity);
  /// Where the cache has the cell's polynomial, after this call. It may move all the others.
  int slot_of(Quantity quantity, const Cell& cell);
  Real value_in(Quantity quantity, const Cell& cell, Real r);

  SquaringLadder<Real> ladder_;
  PartialProducts<Real> products_;
  std::size_t most_slots_ = 1;
  std::array<Cache, 3> caches_;
};

template <>
void CellPolynomials<double>::read_ordinary(Quantity quantity, std::span<const double> times,
                                            double* out);
extern template class CellPolynomials<double>;
extern template class CellPolynomials<Wide>;

}  // namespace phasetype
