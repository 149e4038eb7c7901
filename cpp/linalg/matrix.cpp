#include "linalg/matrix.hpp"

#include "runtime/interrupt.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {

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
