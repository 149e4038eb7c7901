#include <random>

#include "linalg/kronecker_operator.hpp"
#include "tests/check.hpp"

namespace phasetype::tests {
namespace {

using Nested = std::vector<std::vector<double>>;

Nested random_matrix(int rows, int columns, std::mt19937& random) {
  Nested matrix(rows, std::vector<double>(columns));
  for (auto& row : matrix) {
    for (double& entry : row) entry = static_cast<double>(random() % 4);
  }
  return matrix;
}

OperatorPtr operator_of(const Nested& matrix) {
  SparseRows rows;
  for (const auto& row : matrix) {
    for (std::size_t j = 0; j < row.size(); ++j) rows.add(static_cast<int>(j), row[j]);
    rows.end_row();
  }
  return sparse(std::move(rows), static_cast<int>(matrix[0].size()));
}

/// Small whole numbers, so that every order of summation is exact.
TEST(a_kronecker_product_applies_and_forms_as_its_definition) {
  std::mt19937 random(0);
  for (int trial = 0; trial < 200; ++trial) {
    const auto size = [&](int most) { return 1 + static_cast<int>(random() % most); };
    const int m = size(70), n = size(70), p = size(19), q = size(19);
    const Nested a = random_matrix(m, n, random), b = random_matrix(p, q, random);
    const OperatorPtr both = kronecker(operator_of(a), operator_of(b));
    const std::vector<double> in = random_matrix(1, m * p, random)[0];
    const std::vector<Wide> wide_in(in.begin(), in.end());
    std::vector<double> expected(n * q), applied(n * q), formed(n * q);
    std::vector<Wide> wide(n * q);
    std::vector<SparseRows::Entry> row;
    for (int i = 0; i < m * p; ++i) {
      const double* right = b[i % p].data();
      double* sum = expected.data();
      for (const double left : a[i / p]) {
        const double scale = 2 * in[i] * left;
        for (int j = 0; j < q; ++j) *sum++ += scale * right[j];
      }
      row.clear();
      both->append_row(i, 2 * in[i], row);
      for (const auto& [j, value] : row) formed[j] += value;
    }
    both->apply(in.data(), applied.data(), 1, 2);
    both->apply(wide_in.data(), wide.data(), 1, 2);
    check(applied == expected);
    check(formed == expected);
    for (int j = 0; j < n * q; ++j) check(static_cast<double>(wide[j]) == expected[j]);
  }
}

TEST(wide_numbers_keep_their_digits_far_outside_the_doubles) {
  const Wide tiny = power(Wide(1e-300), 1000);
  check_close(log(tiny), -300'000 * std::log(10), 1e-15);
  check_close(static_cast<double>(square_root(tiny) / power(Wide(1e-300), 500)), 1, 1e-13);
  check_close(static_cast<double>(distance(tiny * 3, tiny * 5) / tiny), 2, 1e-15);
  check_close(static_cast<double>(distance(Wide(0x1p127), Wide(0x1p129))), 0x3p127, 0);
  check(is_zero(distance(tiny, tiny)));
}

}  // namespace
}  // namespace phasetype::tests
