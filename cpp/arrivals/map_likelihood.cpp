// The exact log-likelihood of the gaps x_1, ..., x_n under a Markovian arrival process (MAP):
//
//   log(pi exp(D0 x_1) D1 ... exp(D0 x_n) D1 1),
//
// where pi is the equilibrium just after an arrival. A double is a sum of powers of two, so exp(D0
// x) is exactly a product of a few tabulated matrices, one for each digit of x. None has a negative
// entry, so stiffness costs no accuracy. A superposition applies them one Kronecker factor at a
// time.
//
// Shapes: each stream has a table of (places 2^bits) matrices of states x states. The vector has
// one entry for each combination of the streams' states.

#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "arrivals/markovian_arrival_process.hpp"
#include "linalg/kronecker_operator.hpp"
#include "runtime/refuse.hpp"
#include "simd/dispatch.hpp"

namespace phasetype {
namespace {

constexpr double kMostTableEntries = 6e7;

/// x = mantissa 2^exponent.
std::pair<std::uint64_t, int> binary_form(double x) {
  const auto bits = std::bit_cast<std::uint64_t>(x);
  const int field = static_cast<int>(bits >> 52 & 0x7ff);
  return {(bits & ((1ull << 52) - 1)) | (field ? 1ull << 52 : 0), std::max(field, 1) - 1075};
}

/// Digits of `bits` bits. Entry 0 stands for an arrival, and entry place 2^bits + digit for the
/// time digit 2^(lowest + place bits).
struct Numerals {
  int bits, lowest, places;

  std::size_t entries() const { return static_cast<std::size_t>(places) << bits; }

  template <class Use>
  void spell(double x, Use use) const {
    const auto [mantissa, exponent] = binary_form(x);
    if (mantissa == 0) return;
    int place = (exponent - lowest) / bits;
    for (auto rest = mantissa << (exponent - lowest - place * bits); rest; rest >>= bits, ++place) {
      if (const int digit = static_cast<int>(rest & ((1u << bits) - 1)))
        use((place << bits) + digit);
    }
  }
};

/// The digits are as wide as pays for their table.
Numerals numerals_for(const ArrivalProcess& process, std::span<const double> gaps) {
  double least = HUGE_VAL, most = 0, entries = 0;
  for (const double gap : gaps)
    least = gap > 0 ? std::min(least, gap) : least, most = std::max(most, gap);
  if (most == 0) least = most = 1;
  int largest = 0;
  for (const auto& part : process.parts()) {
    largest = std::max(largest, part.states());
    entries += static_cast<double>(part.states()) * static_cast<double>(part.D0.stride());
  }
  const int lowest = binary_form(least).second, span = binary_form(most).second + 53 - lowest;
  for (int bits = 8; bits > 0; bits /= 2) {
    const Numerals numerals{bits, lowest, span / bits + 1};
    const bool pays = bits == 1 || (std::size_t{1} << bits) * largest < 2 * gaps.size();
    const double size = entries * static_cast<double>(numerals.entries()) / (bits == 1 ? 2 : 1);
    if (pays && size <= kMostTableEntries) return numerals;
  }
  refuse<LimitError>("the likelihood's tables would pass their limit with ", largest,
                     " states in one stream. It is about 700 states, and less if the gaps lie very "
                     "many orders of magnitude apart.");
}

/// The matrix times exp(log_scale).
template <class Real>
struct ScaledMatrix {
  Matrix<Real> matrix;
  double log_scale = 0;

  Real row_sum(int i) const {
    return std::accumulate(matrix[i], matrix[i] + matrix.rows(), Real{});
  }

  void divide_row(int i, Real divisor) {
    for (int j = 0; j < matrix.rows(); ++j) matrix[i][j] = matrix[i][j] / divisor;
  }

  /// Its largest row sum becomes 1.
  void normalize() {
    using std::log;
    Real largest{};
    for (int i = 0; i < matrix.rows(); ++i) largest = std::max(largest, row_sum(i));
    if (is_zero(largest)) return;
    for (int i = 0; i < matrix.rows(); ++i) divide_row(i, largest);
    log_scale += log(largest);
  }

  ScaledMatrix times(const ScaledMatrix& other) const {
    ScaledMatrix product{Matrix<Real>(matrix.rows(), matrix.rows()), log_scale + other.log_scale};
    add_product(product.matrix.out(), matrix.view(), other.matrix.view());
    return product;
  }
};

/// The chance of an arrival from each state is squared along with the matrix. While it is small, it
/// gives the row's sum to full accuracy, where squaring alone would double that sum's error.
template <class Real>
std::vector<ScaledMatrix<Real>> tabulated_digits(const ArrivalStream& stream,
                                                 const Numerals& numerals) {
  const int size = stream.states();
  double fastest = 0;
  for (int i = 0; i < size; ++i) fastest = std::max(fastest, -stream.D0[i][i]);
  int exponent = std::min(numerals.lowest, -std::ilogb(fastest) - 54);
  std::vector<ScaledMatrix<Real>> table(numerals.entries());
  ScaledMatrix<Real> power{Matrix<Real>(size, size)};
  table[0] = power;
  std::vector<double> arrived = row_sums(stream.D1);
  const Wide step = Wide(std::ldexp(1.0, exponent / 2)) * std::ldexp(1.0, exponent - exponent / 2);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      power.matrix[i][j] = i == j ? Real(1) : static_cast<Real>(step * stream.D0[i][j]);
      table[0].matrix[i][j] = stream.D1[i][j];
    }
    arrived[i] = static_cast<double>(step * arrived[i]);
  }
  table[0].normalize();
  for (int place = 0; place < numerals.places; ++exponent) {
    checkpoint();
    if (exponent == numerals.lowest + place * numerals.bits) {
      ScaledMatrix<Real>* const digits = &table[place++ << numerals.bits];
      for (int digit = 1; digit < 1 << numerals.bits; ++digit)
        (digits[digit] = digit == 1 ? power : digits[digit - 1].times(digits[1])).normalize();
    }
    const bool is_early = power.log_scale == 0 && std::ranges::min(arrived) < 0.3;
    const std::vector<double> before = arrived;
    for (int i = 0; i < size && is_early; ++i) {
      for (int j = 0; j < size; ++j)
        arrived[i] += static_cast<double>(power.matrix[i][j]) * before[j];
    }
    power = power.times(power);
    for (int i = 0; i < size && is_early; ++i) {
      if (arrived[i] < 0.6) power.divide_row(i, power.row_sum(i) / Real(1 - arrived[i]));
    }
    if (!is_early) power.normalize();
  }
  return table;
}

/// One small stream, by the kernel of the fits. NaN where a double's range is not enough.
double by_kernel(const ArrivalProcess::Part& part, const Numerals& numerals,
                 std::span<const double> gaps) {
  const auto digits = tabulated_digits<double>(part, numerals);
  if (digits.size() > UINT16_MAX) return NAN;
  const int size = part.states();
  Dense table(static_cast<int>(digits.size()) * size, size);
  for (std::size_t s = 0; s < digits.size(); ++s) {
    if (digits[s].matrix.rows() > 0)
      std::copy_n(digits[s].matrix[0], size * table.stride(), table[static_cast<int>(s) * size]);
  }
  Dense vector = as_dense(part.after_arrival);
  std::vector<std::uint16_t> symbols;
  long double total = 0;
  for (std::size_t first = 0; first < gaps.size(); first += 1024) {
    checkpoint();
    symbols.clear();
    double scales = 0;
    const auto use = [&](int entry) {
      symbols.push_back(static_cast<std::uint16_t>(entry)), scales += digits[entry].log_scale;
    };
    for (const double gap : gaps.subspan(first, std::min<std::size_t>(1024, gaps.size() - first)))
      numerals.spell(gap, use), use(0);
    total +=
        scales + kernels().forward({table[0], size, symbols.data(), symbols.size(), 1, vector[0]});
  }
  return static_cast<double>(total);
}

/// out += in (I x matrix x I), where the second identity has the size `inner`.
template <class Real>
void add_along(std::vector<Real>& out, const std::vector<Real>& in, const Matrix<Real>& matrix,
               std::size_t inner, Real factor) {
  const auto size = static_cast<std::size_t>(matrix.rows());
  for (std::size_t base = 0; base < in.size(); base += size * inner) {
    for (std::size_t i = 0; i < size; ++i) {
      const Real *from = &in[base + i * inner], *row = matrix[static_cast<int>(i)];
      if (inner == 1) {
        const Real weight = *from * factor;
        for (std::size_t j = 0; j < size; ++j) out[base + j] += weight * row[j];
        continue;
      }
      for (std::size_t j = 0; j < size; ++j) {
        const Real weight = row[j] * factor;
        for (std::size_t k = 0; k < inner && !is_zero(weight); ++k)
          out[base + j * inner + k] += weight * from[k];
      }
    }
  }
}

/// Any streams, one factor of the Kronecker product at a time.
template <class Real>
double by_factors(const ArrivalProcess& process, const Numerals& numerals,
                  std::span<const double> gaps) {
  using std::log;
  const auto& parts = process.parts();
  std::vector<std::vector<ScaledMatrix<Real>>> tables;
  std::vector<double> anytime{1}, after{0};
  double rate = 0, top_scale = -HUGE_VAL;
  for (const auto& part : parts) {
    top_scale = std::max(top_scale,
                         tables.emplace_back(tabulated_digits<Real>(part, numerals))[0].log_scale);
    after = kronecker(after, part.at_random);
    const std::vector<double> own = kronecker(anytime, part.after_arrival);
    for (std::size_t i = 0; i < own.size(); ++i) after[i] += part.rate * own[i];
    anytime = kronecker(anytime, part.at_random), rate += part.rate;
  }
  std::vector<Real> vector(after.begin(), after.end()), next(vector.size());
  long double total = -std::log(rate);
  bool is_lost = false;
  Pacer pacer;
  const auto use = [&](int entry) {
    std::size_t inner = vector.size();
    for (const auto& table : tables) {
      const auto& [matrix, log_scale] = table[entry];
      inner /= matrix.rows();
      add_along(next, vector, matrix, inner, Real(entry ? 1 : std::exp(log_scale - top_scale)));
      pacer.advance(static_cast<double>(vector.size()) * matrix.rows());
      if (entry == 0 && &table != &tables.back()) continue;  // an arrival is a sum over the streams
      const Real sum = std::accumulate(next.begin(), next.end(), Real{});
      is_lost |= is_zero(sum) || (std::is_same_v<Real, double> && sum < Real(1e-200));
      if (is_lost) return;
      const bool rescales = entry == 0 || sum < Real(1e-50);
      total += (entry ? log_scale : top_scale) + (rescales ? log(sum) : 0);
      const Real factor = rescales ? Real(1) / sum : Real(1);
      for (std::size_t i = 0; i < vector.size(); ++i)
        vector[i] = std::exchange(next[i], Real{}) * factor;
    }
  };
  for (std::size_t i = 0; i < gaps.size() && !is_lost; ++i) numerals.spell(gaps[i], use), use(0);
  return is_lost ? -HUGE_VAL : static_cast<double>(total);
}

}  // namespace

double log_likelihood(const ArrivalProcess& process, std::span<const double> gaps) {
  if (gaps.empty()) return 0;
  const Numerals numerals = numerals_for(process, gaps);
  const auto& parts = process.parts();
  const double value = parts.size() == 1 && parts[0].states() <= kMaxHiddenStates
                           ? by_kernel(parts[0], numerals, gaps)
                           : by_factors<double>(process, numerals, gaps);
  return std::isfinite(value) ? value : by_factors<Wide>(process, numerals, gaps);
}

}  // namespace phasetype
