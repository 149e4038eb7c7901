// A mode of the posterior, and Laplace's approximation of the mass around it. Let l be the
// log-posterior of bayes/log_posterior.cpp, g its gradient, and J minus its Hessian plus a small
// ridge. The damped Newton steps of Levenberg and Marquardt,
//
//   step = (J + damping diag(complete information))^-1 g,
//
// lead to the mode. With d free coordinates, its mass is then
//
//   log mass = l + (d log(2 pi) - log det J) / 2.
//
// Shapes: J is d x d, with d between 2k and 3k for k components. Cost: O(d^3) a step, besides the
// evaluation.

#include "bayes/laplace_approximation.hpp"

#include <numbers>

namespace phasetype::bayes {
namespace {

/// Added to the information, so that no flat direction makes a mode seem boundless.
constexpr double kRidge = 0.3;
constexpr double kLargestShape = 1e12;

double log_mass_of(const PosteriorDerivatives& slope, const Cholesky& precision) {
  return slope.value +
         (precision.size() * std::log(2 * std::numbers::pi) - precision.log_determinant) / 2;
}

/// Moves each coordinate by its step, all scaled so that none leaves the reach of a quadratic.
RelaxedMixture stepped(RelaxedMixture parts, const std::vector<int>& coordinates,
                       const std::vector<double>& steps) {
  double longest = 1;
  for (std::size_t j = 0; j < steps.size(); ++j) {
    const double unit = coordinates[j] % 3 == 1 ? std::sqrt(parts[coordinates[j] / 3].shape) : 1;
    longest = std::max(longest, std::abs(steps[j]) * unit / 1.5);
  }
  for (std::size_t j = 0; j < steps.size(); ++j) {
    RelaxedComponent& part = parts[coordinates[j] / 3];
    const double step = steps[j] / longest;
    if (coordinates[j] % 3 == 2) {
      part.shape = std::clamp(part.shape * std::exp(step), 1.0, kLargestShape);
    } else {
      (coordinates[j] % 3 == 0 ? part.log_weight : part.log_mean) += step;
    }
  }
  return parts;
}

class NewtonAscent {
 public:
  NewtonAscent(LogPosterior& posterior, RelaxedMixture parts)
      : posterior_(posterior), parts_(std::move(parts)) {}

  /// Levenberg and Marquardt's method, until a step promises less than `tolerance`. A damping of 1
  /// makes a step like half of one by EM.
  bool climb(double damping, double tolerance, double least) {
    posterior_.evaluate(parts_, slope_);
    std::vector<double> steps;
    for (int round = 0; round < 60 && std::isfinite(slope_.value); ++round) {
      if (!factor(damping, true)) return false;
      steps.clear();
      for (const int at : precision_.coordinates) steps.push_back(slope_.gradient[at]);
      precision_.solve(steps);
      double promise = 0;
      for (int j = 0; j < precision_.size(); ++j) {
        promise += steps[j] * slope_.gradient[precision_.coordinates[j]] / 2;
      }
      if (promise < tolerance && (damping < 2e-3 || promise < tolerance / 30)) return true;
      if (round >= 4 && log_mass_of(slope_, precision_) + 15 * promise + 12 < least) return false;
      RelaxedMixture next = stepped(parts_, precision_.coordinates, steps);
      posterior_.evaluate(next, trial_);
      if (trial_.value > slope_.value) {
        damping /= trial_.value - slope_.value > promise / 2 ? 6 : 1.5;
        std::swap(slope_, trial_), parts_.swap(next);
      } else {
        damping = 5 * damping + 1e-4;
      }
    }
    return std::isfinite(slope_.value);
  }

  /// Rounds the shapes that are small or nearly certain, one after another. The other coordinates
  /// follow each by regression. Returns whether there were any.
  bool pin_shapes(Stream& stream) {
    if (double damping = 0; !factor(damping, false)) return false;
    const int size = precision_.size(), first = 2 * static_cast<int>(parts_.size());
    std::vector<std::vector<double>> covariances;
    for (int j = first; j < size; ++j) covariances.push_back(covariances_with(j));
    std::vector<double> shifts(size);
    RelaxedMixture pinned = parts_;
    bool any = false;
    for (int j = first; j < size; ++j) {
      RelaxedComponent& part = pinned[precision_.coordinates[j] / 3];
      const std::vector<double>& own = covariances[j - first];
      const double shape = part.shape * std::exp(shifts[j]), spread = shape * std::sqrt(own[j]);
      if (!(shape < 1.5 || spread < 0.6)) continue;
      const double jitter = std::min(spread, 0.5) * (2 * stream.uniform() - 1);
      part.shape = std::max(std::round(shape + jitter), 1.0), any = part.pinned = true;
      const double change = std::log(part.shape / shape) / own[j];
      for (int i = 0; i < size; ++i) shifts[i] += change * own[i];
      for (int later = j + 1; later < size; ++later) {
        for (int i = 0; i < size; ++i)
          covariances[later - first][i] -= own[later] * own[i] / own[j];
      }
    }
    if (!any) return false;
    parts_ = stepped(parts_, precision_.coordinates, shifts);
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      if (pinned[i].pinned) parts_[i].shape = pinned[i].shape, parts_[i].pinned = true;
    }
    return true;
  }

  std::optional<Mode> mode(double least) {
    if (double damping = 0; !factor(damping, false)) return {};
    const double log_mass = log_mass_of(slope_, precision_);
    if (!(log_mass > least && std::isfinite(log_mass))) return {};
    std::vector<double> spreads(slope_.gradient.size(), 1.0);
    for (int j = 0; j < precision_.size(); ++j) {
      spreads[precision_.coordinates[j]] = std::sqrt(covariances_with(j)[j]);
    }
    return Mode{parts_, precision_, spreads, log_mass};
  }

 private:
  /// Raises the damping until the factorisation works. A `bounded` one leaves out the shapes that
  /// press against 1.
  bool factor(double& damping, bool bounded) {
    std::vector<int>& coordinates = precision_.coordinates;
    coordinates.clear();
    const auto size = static_cast<int>(parts_.size());
    for (int i = 0; i < size; ++i) coordinates.insert(coordinates.end(), {3 * i + 1, 3 * i});
    for (int i = 0; i < size; ++i) {
      const bool held = bounded && parts_[i].shape == 1 && slope_.gradient[3 * i + 2] < 0;
      if (!parts_[i].pinned && !held) coordinates.push_back(3 * i + 2);
    }
    for (; damping < 1e6; damping = 4 * damping + 2e-4) {
      if (precision_.factor(slope_, damping)) return true;
    }
    return false;
  }

  std::vector<double> covariances_with(int j) const {
    std::vector<double> unit(precision_.size());
    unit[j] = 1;
    precision_.solve(unit);
    return unit;
  }

  LogPosterior& posterior_;
  RelaxedMixture parts_;
  PosteriorDerivatives slope_, trial_;
  Cholesky precision_;
};

}  // namespace

bool Cholesky::factor(const PosteriorDerivatives& slope, double damping) {
  const int n = size();
  const std::size_t width = slope.gradient.size();
  columns.resize(coordinates.size() * coordinates.size());
  log_determinant = 0;
  for (int j = 0; j < n; ++j) {
    double* own = columns.data() + j * n;
    for (int i = j; i < n; ++i) {
      const auto [low, high] = std::minmax(coordinates[i], coordinates[j]);
      own[i] = slope.information[high * width + low];
    }
    own[j] += kRidge + damping * slope.complete[coordinates[j]];
    for (int before = 0; before < j; ++before) {
      const double *earlier = column(before), factor = earlier[j];
      for (int i = j; i < n; ++i) own[i] -= factor * earlier[i];
    }
    if (!(own[j] > kRidge / 2)) return false;
    log_determinant += std::log(own[j]);
    const double scale = 1 / std::sqrt(own[j]);
    for (int i = j; i < n; ++i) own[i] *= scale;
  }
  return true;
}

void Cholesky::solve(std::vector<double>& x) const {
  const int n = size();
  for (int j = 0; j < n; ++j) {
    const double *own = column(j), known = x[j] /= own[j];
    for (int i = j + 1; i < n; ++i) x[i] -= own[i] * known;
  }
  for (int j = n - 1; j >= 0; --j) {
    const double* own = column(j);
    double rest = x[j];
    for (int i = j + 1; i < n; ++i) rest -= own[i] * x[i];
    x[j] = rest / own[j];
  }
}

std::optional<Mode> climb_to_mode(LogPosterior& posterior, RelaxedMixture parts, double least,
                                  Stream& stream) {
  // Under such a prior every shape is 1.
  if (posterior.prior().shape_rate() > 30) {
    for (RelaxedComponent& part : parts) part.shape = 1, part.pinned = true;
  }
  NewtonAscent ascent(posterior, std::move(parts));
  if (!ascent.climb(0.1, 0.05, least)) return {};
  for (int round = 0; round < 3 && ascent.pin_shapes(stream); ++round) {
    if (!ascent.climb(1e-3, 0.05, least)) return {};
  }
  return ascent.mode(least);
}

std::optional<Mode> polish_mode(LogPosterior& posterior, const Mode& rough) {
  NewtonAscent ascent(posterior, rough.parts);
  return ascent.climb(1e-4, 0.1, -HUGE_VAL) ? ascent.mode(-HUGE_VAL) : std::nullopt;
}

}  // namespace phasetype::bayes
