#include "linalg/matrix.hpp"

#include <optional>

#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

/// A matrix of Wide numbers as `largest` times a matrix of doubles.
struct Narrowed {
  Matrix<double> matrix;
  Wide largest;
};

/// Nothing if the product of two of its entries could underflow.
std::optional<Narrowed> narrowed(const View<const Wide>& a) {
  const auto at = [&](int i, int j) { return a.data[i * a.row_step + j * a.column_step]; };
  Narrowed result{Matrix<double>(a.rows, a.columns, {a.below, a.above}), 1};
  Wide largest;
  for (int i = 0; i < a.rows; ++i) {
    for (int j = 0; j < a.columns; ++j) largest = std::max(largest, at(i, j));
  }
  if (!is_zero(largest)) result.largest = largest;
  for (int i = 0; i < a.rows; ++i) {
    for (int j = 0; j < a.columns; ++j) {
      result.matrix[i][j] = static_cast<double>(at(i, j) / result.largest);
      if (result.matrix[i][j] < 1e-150 && !is_zero(at(i, j))) return {};
    }
  }
  return result;
}

/// Far in the tail most matrices are tiny as a whole, and then the vector kernel can serve.
bool add_narrowed_product(const View<Wide>& out, const View<const Wide>& a,
                          const View<const Wide>& b, Wide scale) {
  const std::optional<Narrowed> left = narrowed(a), right = left ? narrowed(b) : std::nullopt;
  if (!right) return false;
  Matrix<double> product(a.rows, b.columns);
  add_product(product.out(), left->matrix.view(), right->matrix.view());
  scale *= left->largest * right->largest;
  for (int i = 0; i < a.rows; ++i) {
    for (int j = 0; j < b.columns; ++j) out.data[i * out.row_step + j] += scale * product[i][j];
  }
  return true;
}

}  // namespace

void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale) {
  constexpr int kRowsAtOnce = 64;
  const auto kernel = kernels().add_product;
  if (a.rows <= kRowsAtOnce) return kernel(out, a, b, scale);
  for (int row = 0; row < a.rows; row += kRowsAtOnce) {
    checkpoint();
    View<double> target = out;
    View<const double> slice = a;
    target.data += row * out.row_step;
    slice.data += row * a.row_step;
    slice.rows = std::min(kRowsAtOnce, a.rows - row);
    slice.below -= row;
    slice.above += row;
    kernel(target, slice, b, scale);
  }
}

void add_product(const View<Wide>& out, const View<const Wide>& a, const View<const Wide>& b,
                 double scale) {
  const Wide wide_scale = scale;
  const bool large = std::min({a.rows, a.columns, a.below + a.above, b.below + b.above}) >= 16;
  if (large && add_narrowed_product(out, a, b, wide_scale)) return;
  for (int i = 0; i < a.rows; ++i) {
    if (i % 8 == 7) checkpoint();
    Wide* target = out.data + i * out.row_step;
    for (int k = std::max(0, i - a.below); k < std::min(a.columns, i + a.above + 1); ++k) {
      const Wide factor = a.data[i * a.row_step + k * a.column_step] * wide_scale;
      if (is_zero(factor)) continue;
      const Wide* row = b.data + k * b.row_step;
      for (int j = std::max(0, k - b.below); j < std::min(b.columns, k + b.above + 1); ++j) {
        if (!is_zero(row[j])) target[j] += factor * row[j];
      }
    }
  }
}

}  // namespace phasetype
