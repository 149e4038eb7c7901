// The product out += scale a b, where a is m x k and b is k x n. This file cuts large products into
// blocks that fit the caches, shares them among threads, and handles Wide numbers. The inner loops
// are in simd/matrix_product.hpp.

#include "linalg/matrix.hpp"

#include <optional>

#include "runtime/interrupt.hpp"
#include "runtime/thread_team.hpp"
#include "runtime/underflow.hpp"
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

/// A slab of b is copied into panels that fit the first cache, and a block of a into the second.
constexpr int kSlabDepth = 192, kPanelWidth = 2 * kMaxLanes, kBlockRows = 96;

bool is_worth_packing(const View<const double>& a, const View<const double>& b) {
  const auto is_full = [](const View<const double>& m) {
    return m.below + 1 >= m.rows && m.above + 1 >= m.columns;
  };
  return std::min({a.rows, a.columns, b.columns}) >= 160 && is_full(a) && is_full(b);
}

void add_packed_product(const View<double>& out, const View<const double>& a,
                        const View<const double>& b, double scale, Team& team, Underflow mode) {
  const auto kernel = kernels().add_product;
  const int panels = (b.columns + kPanelWidth - 1) / kPanelWidth;
  const auto width_of = [&](int panel) {
    return std::min(kPanelWidth, b.columns - panel * kPanelWidth);
  };
  Matrix<double> slab(panels * kSlabDepth, kPanelWidth);
  std::vector<Matrix<double>> blocks(team.size(), Matrix<double>(kBlockRows, kSlabDepth + 1));
  for (int first = 0; first < a.columns; first += kSlabDepth) {
    const int depth = std::min(kSlabDepth, a.columns - first);
    team.run(team.size(), [&](std::size_t part, int) {
      const int from = static_cast<int>(part), parts = static_cast<int>(team.size());
      for (int k = depth * from / parts; k < depth * (from + 1) / parts; ++k) {
        const double* row = b.data + (first + k) * b.row_step;
        for (int panel = 0; panel < panels; ++panel)
          std::copy_n(row + panel * kPanelWidth, width_of(panel), slab[panel * kSlabDepth + k]);
      }
    });
    team.run((a.rows + kBlockRows - 1) / kBlockRows, [&](std::size_t index, int member) {
      checkpoint();
      const UnderflowMode underflow(mode);
      const int top = static_cast<int>(index) * kBlockRows;
      const int rows = std::min(kBlockRows, a.rows - top);
      Matrix<double>& block = blocks[member];
      for (int i = 0; i < rows; ++i) {
        const double* row = a.data + (top + i) * a.row_step + first * a.column_step;
        for (int k = 0; k < depth; ++k) block[i][k] = row[k * a.column_step];
      }
      for (int panel = 0; panel < panels; ++panel) {
        const int width = width_of(panel);
        kernel({out.data + top * out.row_step + panel * kPanelWidth, rows, width, out.row_step, 1,
                rows, width},
               {block[0], rows, depth, block.stride(), 1, rows, depth},
               {slab[panel * kSlabDepth], depth, width, kPanelWidth, 1, depth, width}, scale);
      }
    });
  }
}

}  // namespace

void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale, Team& team) {
  if (!is_worth_packing(a, b)) return add_product(out, a, b, scale);
  add_packed_product(out, a, b, scale, team, Underflow::to_zero);
}

void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale) {
  if (is_worth_packing(a, b)) {
    Team alone(1);
    return add_packed_product(out, a, b, scale, alone, UnderflowMode::current());
  }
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
