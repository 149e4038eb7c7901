#pragma once

// The wait at many loads at once: of a log by its replay, and of a model of bursts with exponential
// service. A calibration brings the two together. The figures of a load are the probability of a
// wait, the mean wait, and its quantiles.

#include <span>

#include "linalg/matrix_algebra.hpp"
#include "queues/kiefer_wolfowitz.hpp"

namespace phasetype {

/// One queue for each factor on the gaps, all fed by one pass through a log.
class ReplaysByLoad {
 public:
  ReplaysByLoad(std::vector<double> factors, std::size_t servers);

  void serve(std::span<const double> gaps, std::span<const double> services, int threads);
  /// A row for each load. The quantiles are good to about 0.1%.
  Dense figures(std::span<const double> levels) const;

 private:
  struct Replay {
    double factor;
    /// With many servers a station, and with few the times until each is free, ascending.
    Station station;
    std::vector<double> free_in;
    double sum = 0;
    /// By the exponent and the first bits of the wait.
    std::vector<std::uint64_t> counts;

    void count(double* waits, std::size_t size);
  };

  static void serve_in_lanes(std::span<Replay> replays, std::span<const double> gaps,
                             std::span<const double> services, double* waits);

  std::vector<Replay> replays_;
  double customers_ = 0;
};

/// SM/M/c, as simd/sm_m_c_wait.hpp describes it. The mean service is the unit of time.
class SemiMarkovQueues {
 public:
  /// Each of the `arrival_rates` multiplies the rates of a model.
  SemiMarkovQueues(int regimes, int phases, int servers, std::vector<double> arrival_rates,
                   std::span<const double> levels);

  /// Models of `regimes * phases` starts and rates, and a P. The first is solved from the solution
  /// of the last call, which is quickest if there are others and that call had this one. They must
  /// lie very close to it, and are right to first order. Returns a row for each model and load,
  /// which is NaN where it finds no solution.
  Dense figures(std::span<const double> alpha, std::span<const double> rates,
                std::span<const double> P, int threads);

 private:
  int regimes_, phases_, servers_, loads_;
  std::vector<double> arrival_rates_, late_;
  /// For each kMaxLanes loads.
  std::vector<AlignedVector<double>> states_, work_;
};

}  // namespace phasetype
