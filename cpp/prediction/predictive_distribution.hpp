#pragma once

#include <span>

#include "prediction/conditional_distribution.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype::prediction {

enum class Subject { service_time, number_in_system, waiting_time, sojourn_time, busy_period };

/// One quantity under many draws. Their average is its predictive distribution. It is immutable,
/// and no result depends on the thread count.
class PredictiveDistribution {
 public:
  PredictiveDistribution(Subject subject, const std::vector<Draw>& draws, Team& team);
  PredictiveDistribution(PredictiveDistribution&&) = default;

  std::size_t size() const { return conditionals_.size(); }

  std::vector<double> average(PredictiveFunction function, std::span<const double> points,
                              Team& team) const;
  /// The least values at which the average cdf reaches, or the average sf falls to, `levels`.
  std::vector<double> quantiles(PredictiveFunction function, std::span<const double> levels,
                                Team& team) const;

  /// The same for each draw: entry i * points + j belongs to draw i and point j.
  std::vector<double> each(PredictiveFunction function, std::span<const double> points,
                           Team& team) const;
  std::vector<double> each_quantile(PredictiveFunction function, std::span<const double> levels,
                                    Team& team) const;

 private:
  double read(std::size_t draw, PredictiveFunction function, double x) const;
  std::vector<double> tabulate(std::span<const double> points, Team& team,
                               const std::function<double(std::size_t, double)>& entry) const;

  std::vector<std::unique_ptr<ConditionalDistribution>> conditionals_;
  bool discrete_;
};

}  // namespace phasetype::prediction
