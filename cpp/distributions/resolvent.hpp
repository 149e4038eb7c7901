#pragma once

#include <complex>
#include <vector>

#include "distributions/generator.hpp"

namespace phasetype {

using Complex = std::complex<double>;

/// (s I + diag(rates) - J)^-1, by a sparse factorisation that never subtracts for s >= 0: each
/// pivot is the sum of its row's outflows (Grassmann, Taksar and Heyman's elimination).
/// Scalar is double or Complex.
template <class Scalar>
class Resolvent {
 public:
  /// `generator` is formed.
  explicit Resolvent(const Generator& generator, Scalar s = 0);

  void apply_to_column(std::vector<Scalar>& x) const;
  void apply_to_row(std::vector<Scalar>& x) const;

  /// For a real s: whether the inverse is the sum of its series, and so is not negative.
  bool converges() const;
  double size() const {
    return static_cast<double>(pivots_.size() + lower_.entries.size() + upper_.entries.size()) +
           static_cast<double>(inverse_.rows()) * inverse_.rows();
  }

 private:
  Rows<Scalar> lower_, upper_;
  std::vector<Scalar> pivots_;
  /// In their place, for a large generator whose factors would be full.
  Matrix<double> inverse_;
};

/// Whether it is formed, and its band bounds a factorisation by so many multiplications.
bool is_quick_to_factorise(const Generator& generator, double multiplications);

extern template class Resolvent<double>;
extern template class Resolvent<Complex>;

}  // namespace phasetype
