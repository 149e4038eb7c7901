// The number N in an M/G/1 queue whose service is a mixture of Erlang distributions (Ausín, Wiper
// and Lillo 2001). Let A be the number of arrivals during a service, which is a mixture of negative
// binomial counts. Then P(N = 0) = 1 - load, and the flows across each level balance:
//
//   P(N = j) P(A = 0) = P(N = 0) P(A > j - 1) + sum over 0 < i < j of P(N = i) P(A > j - i).
//
// This form only adds, where the paper's recursion subtracts and so loses its digits. It fills a
// table of kTabled entries. Larger counts come from the generating function, which is the sojourn
// time's transform at rate (1 - z) (prediction/m_g_1_transform_inversion.cpp).

#include <algorithm>
#include <array>
#include <cmath>

#include "prediction/m_g_1_transform_inversion.hpp"
#include "runtime/underflow.hpp"

namespace phasetype::prediction {
namespace {

constexpr int kTabled = 64;
using CountTable = std::array<double, kTabled>;

/// For the number A of arrivals during a service: P(A = 0), P(A > m) and E[(A - m)+].
struct Arrivals {
  double none = 0;
  CountTable tail{}, excess{};

  /// During an Erlang service it is negative binomial, with the mean `mean`.
  void add(double weight, double mean, double shape) {
    const double ratio = mean / (shape + mean);
    CountTable mass;
    double term = std::exp(-shape * std::log1p(mean / shape)), beyond = 1, over = mean - kTabled;
    for (int m = 0; m < kTabled; ++m) {
      mass[m] = term;
      beyond -= term;
      over += (kTabled - m) * term;
      term *= ratio * (shape + m) / (m + 1);
    }
    if (beyond < 1e-3) {  // the differences have lost their digits, but the series is short
      beyond = over = 0;
      for (double m = kTabled; term > 1e-20 * beyond; ++m) {
        beyond += term;
        over += (m - kTabled) * term;
        term *= ratio * (shape + m) / (m + 1);
      }
    }
    for (int m = kTabled - 1; m >= 0; beyond += mass[m--]) {
      tail[m] += weight * beyond;
      excess[m] += weight * (over += beyond);
    }
    none += weight * mass[0];
  }
};

/// Summed over the levels above j, the balance at the top of this file gives P(N > j) too, again
/// without a subtraction.
class NumberInSystem : public ConditionalDistribution {
 public:
  explicit NumberInSystem(const Draw& draw) : sojourn_(draw, Delay::sojourn) {
    const UnderflowMode mode(Underflow::to_zero);
    Arrivals arrivals{draw.atom};
    for (std::size_t i = 0; i < draw.weights.size(); ++i) {
      arrivals.add(draw.weights[i], draw.rate * draw.means[i], draw.shapes[i]);
    }
    const double idle = 1 - sojourn_.load();
    mass_[0] = idle, tail_[0] = sojourn_.load();
    for (int j = 1; j < kTabled; ++j) {
      double up = idle * arrivals.tail[j - 1], above = idle * arrivals.excess[j];
      for (int i = 1; i < j; ++i) {
        up += mass_[i] * arrivals.tail[j - i];
        above += mass_[i] * arrivals.excess[j + 1 - i];
      }
      mass_[j] = up / arrivals.none;
      tail_[j] = (above + mass_[j] * arrivals.excess[1]) / idle;
    }
  }

  double read(PredictiveFunction function, double x) const override {
    const bool density = function == PredictiveFunction::density;
    const double value = x < kTabled ? (density ? mass_ : tail_)[static_cast<int>(x)]
                                     : std::min(sojourn_.at_count(density, x), tail_.back());
    return function == PredictiveFunction::cdf ? 1 - value : value;
  }

  double typical() const override { return 1 / mass_[0]; }

 private:
  DelayTransform sojourn_;
  CountTable mass_, tail_;
};

}  // namespace

std::unique_ptr<ConditionalDistribution> number_in_system(const Draw& draw) {
  return std::make_unique<NumberInSystem>(draw);
}

}  // namespace phasetype::prediction
