#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>

#include "linalg/wide_exponent.hpp"
#include "simd/arguments/for_matrices.hpp"

namespace phasetype {

class Team;

/// Starts arrays on a cache line, so that no vector load straddles two.
template <class T>
struct LineAllocator {
  using value_type = T;
  LineAllocator() = default;
  template <class U>
  LineAllocator(const LineAllocator<U>&) {}
  T* allocate(std::size_t n) {
    // Over-allocating is several times faster than the C library's aligned allocation.
    auto* raw = static_cast<unsigned char*>(::operator new(n * sizeof(T) + 64));
    const auto offset = static_cast<unsigned char>(64 - reinterpret_cast<std::uintptr_t>(raw) % 64);
    raw[offset - 1] = offset;
    return reinterpret_cast<T*>(raw + offset);
  }
  void deallocate(T* data, std::size_t) {
    auto* bytes = reinterpret_cast<unsigned char*>(data);
    ::operator delete(bytes - bytes[-1]);
  }
  bool operator==(const LineAllocator&) const = default;
};

template <class T>
using AlignedVector = std::vector<T, LineAllocator<T>>;

/// How far the non-zero entries reach below and above the diagonal.
struct Band {
  int below, above;
};

/// A row-major matrix of zeros, with rows padded for the kernels. Its band is a promise by the
/// owner, which products use to skip work.
template <class Real>
class Matrix {
 public:
  Matrix() = default;
  Matrix(int rows, int columns) : Matrix(rows, columns, {rows, columns}) {}
  Matrix(int rows, int columns, Band band)
      : rows_(rows),
        columns_(columns),
        stride_((columns + kMaxLanes - 1) / kMaxLanes * kMaxLanes),
        band_(band),
        data_(static_cast<std::size_t>(rows) * stride_) {}

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  std::ptrdiff_t stride() const { return stride_; }
  Band band() const { return band_; }
  void set_band(Band band) { band_ = band; }

  Real* operator[](int row) { return data_.data() + row * stride_; }
  const Real* operator[](int row) const { return data_.data() + row * stride_; }

  View<Real> out() { return {data_.data(), rows_, columns_, stride_, 1, rows_, columns_}; }
  View<Real> out(int row) { return {(*this)[row], 1, columns_, stride_, 1, 1, columns_}; }
  View<const Real> view() const {
    return {data_.data(), rows_, columns_, stride_, 1, band_.below, band_.above};
  }
  View<const Real> view(int row) const {
    return {(*this)[row], 1, columns_, stride_, 1, 1, columns_};
  }

  void clear() { std::fill(data_.begin(), data_.end(), Real{}); }
  void clear(int row) { std::fill_n((*this)[row], stride_, Real{}); }

  Matrix& operator+=(const Matrix& other) {
    for (std::size_t i = 0; i < data_.size(); ++i) data_[i] += other.data_[i];
    return *this;
  }

  Matrix transposed() const {
    Matrix result(columns_, rows_, {band_.above, band_.below});
    for (int i = 0; i < rows_; ++i) {
      for (int j = 0; j < columns_; ++j) result[j][i] = (*this)[i][j];
    }
    return result;
  }

 private:
  int rows_ = 0, columns_ = 0;
  std::ptrdiff_t stride_ = 0;
  Band band_{0, 0};
  AlignedVector<Real> data_;
};

/// The transpose without a copy; only for the left factor of a product.
template <class Real>
View<const Real> flipped(const View<const Real>& a) {
  return {a.data, a.columns, a.rows, a.column_step, a.row_step, a.above, a.below};
}

/// out += scale * a * b. Large products can be interrupted.
void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale = 1);
/// The same for matrices without a band, on a team if they are large. What underflows in a large
/// product may be flushed to zero.
void add_product(const View<double>& out, const View<const double>& a, const View<const double>& b,
                 double scale, Team& team);
void add_product(const View<Wide>& out, const View<const Wide>& a, const View<const Wide>& b,
                 double scale = 1);

}  // namespace phasetype
