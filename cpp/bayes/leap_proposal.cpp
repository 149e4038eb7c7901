// The independence proposal q with which a chain leaps between the posterior's modes. A leap from
// theta to theta' is accepted with the probability
//
//   min(1, posterior(theta') q(theta) / (posterior(theta) q(theta'))).
//
// q picks one of the known modes with odds of its mass to the power kFlattening. It then draws the
// coordinates one after another, each from a logistic density around its mean given the earlier
// ones. Those means and scales come from the Cholesky factor of bayes/laplace_approximation.cpp.
// docs/sampler.md gives the coordinates.
//
// Cost: O(k^2) for each known mode of k components, to evaluate q.

#include "bayes/leap_proposal.hpp"

#include <numeric>

#include "bayes/incomplete_gamma.hpp"

namespace phasetype::bayes {
namespace {

constexpr std::size_t kMaxModes = 200;
/// Laplace's masses are rough, so slighter modes are kept, and drawn more often than their share.
constexpr double kDepth = 12, kFlattening = 0.7;
/// A weight's coordinate is this power of it. Ridges are straighter so than in its logarithm.
constexpr double kWeightPower = 0.67;
/// The scale of a logistic variate that is nearly a standard normal one, with longer tails.
constexpr double kLogisticScale = 0.58;

using Matching = std::array<int, kMaxBranches>;
using Offsets = std::array<double, 3 * kMaxBranches>;

/// Gives each of the mode's parts in turn the nearest of `parts` that is left. False if one has
/// none within `reach`, the sum of the squared standard scores of its mean and shape.
bool match(const Mode& mode, const RelaxedMixture& parts, double reach, Matching& matching) {
  const auto size = static_cast<int>(parts.size());
  if (std::ssize(mode.parts) != size) return false;
  for (const RelaxedComponent& own : mode.parts) {
    const auto same = [&](const RelaxedComponent& part) { return part.shape == own.shape; };
    if (own.pinned && std::ranges::none_of(parts, same)) return false;
  }
  std::iota(matching.begin(), matching.begin() + size, 0);
  for (int i = 0; i < size; ++i) {
    const RelaxedComponent& own = mode.parts[i];
    const double* spreads = mode.spreads.data() + 3 * i;
    double least = reach;
    int nearest = -1;
    for (int j = i; j < size; ++j) {
      const RelaxedComponent& part = parts[matching[j]];
      if (own.pinned && part.shape != own.shape) continue;
      const double by_mean = (part.log_mean - own.log_mean) / spreads[1];
      if (!(by_mean * by_mean < least)) continue;
      const double by_shape = own.pinned ? 0 : std::log(part.shape / own.shape) / spreads[2];
      const double distance = by_mean * by_mean + by_shape * by_shape;
      if (distance < least) least = distance, nearest = j;
    }
    if (nearest < 0) return false;
    std::swap(matching[i], matching[nearest]);
  }
  return true;
}

constexpr double kMatchingReach = 50;

/// Coordinate j has the mean -pull / L_jj, given those after it.
double pull_on(const Cholesky& precision, int j, const Offsets& offsets) {
  const double* column = precision.column(j);
  double pull = 0;
  for (int i = j + 1; i < precision.size(); ++i) pull += column[i] * offsets[i];
  return pull;
}

/// In the logarithms of the weights and means, and the whole shapes.
double log_density_around(const Mode& mode, const RelaxedMixture& parts, const Matching& matching) {
  const Cholesky& precision = mode.precision;
  Offsets offsets;
  double sum = 0, growth = 1;
  for (int j = precision.size() - 1; j >= 0; --j) {
    const int at = precision.coordinates[j];
    const RelaxedComponent &own = mode.parts[at / 3], &part = parts[matching[at / 3]];
    const double pull = pull_on(precision, j, offsets), diagonal = precision.column(j)[j];
    const auto score = [&](double offset) { return (diagonal * offset + pull) / kLogisticScale; };
    if (at % 3 == 2) {
      offsets[j] = std::log(part.shape / own.shape);
      const double high = score(std::log((part.shape + 0.5) / own.shape));
      const double low =
          part.shape == 1 ? -HUGE_VAL : score(std::log((part.shape - 0.5) / own.shape));
      sum += std::log(-std::expm1(low - high) / ((1 + std::exp(low)) * (1 + std::exp(-high))));
      continue;
    }
    if (at % 3 == 0) {  // a part's weight comes just before its mean
      const double log_growth = kWeightPower * (part.log_weight - own.log_weight);
      growth = std::exp(log_growth), sum += 2 * log_growth;
    }
    offsets[j] =
        at % 3 == 0 ? (growth - 1) / kWeightPower : growth * (part.log_mean - own.log_mean);
    const double distance = std::abs(score(offsets[j])), rest = 1 + std::exp(-distance);
    sum += std::log(diagonal / (kLogisticScale * rest * rest)) - distance;
  }
  return sum;
}

/// The shapes are drawn and rounded first, and all else given them.
bool draw_around(const Mode& mode, Stream& stream, RelaxedMixture& parts) {
  const Cholesky& precision = mode.precision;
  parts = mode.parts;
  Offsets offsets;
  double growth = 1;
  for (int j = precision.size() - 1; j >= 0; --j) {
    const int at = precision.coordinates[j];
    RelaxedComponent& part = parts[at / 3];
    const double u = stream.uniform(), score = kLogisticScale * std::log(u / (1 - u));
    offsets[j] = (score - pull_on(precision, j, offsets)) / precision.column(j)[j];
    if (at % 3 == 2) {
      const double shape = std::max(std::round(part.shape * std::exp(offsets[j])), 1.0);
      if (!(shape < 0x1p50)) return false;
      offsets[j] = std::log(shape / part.shape), part.shape = shape;
    } else if (at % 3 == 0) {
      growth = 1 + kWeightPower * offsets[j];
      if (!(growth > 0)) return false;
      part.log_weight += std::log(growth) / kWeightPower;
    } else {
      part.log_mean += offsets[j] / growth;
    }
  }
  // The density counts one labelling of the components, so no other may be proposed.
  Matching matching;
  return match(mode, parts, kMatchingReach, matching) &&
         std::is_sorted(matching.begin(), matching.begin() + std::ssize(parts));
}

double total_weight(const RelaxedMixture& parts) {
  double total = 0;
  for (const RelaxedComponent& part : parts) total += std::exp(part.log_weight);
  return total;
}

}  // namespace

bool same_mode(const Mode& a, const Mode& b) {
  Matching matching;
  return std::abs(a.log_mass - b.log_mass) < 2 && match(a, b.parts, 0.5, matching);
}

RelaxedMixture parts_of(const ErlangMixture& mixture, double total) {
  RelaxedMixture parts;
  for (const Component& c : mixture) {
    parts.push_back({std::log(c.weight * total), c.log_mean, c.shape, true});
  }
  return parts;
}

ErlangMixture mixture_of(const RelaxedMixture& parts) {
  const double total = total_weight(parts);
  ErlangMixture mixture;
  for (const RelaxedComponent& part : parts) {
    insert(mixture, {std::exp(part.log_weight) / total, std::exp(part.log_mean),
                     std::round(part.shape), part.log_mean});
  }
  return mixture;
}

double LeapProposal::floor() const {
  return modes_.empty() ? -HUGE_VAL : modes_[0].log_mass - kDepth;
}

double LeapProposal::least() const {
  return modes_.size() < kMaxModes ? floor() : modes_.back().log_mass;
}

bool LeapProposal::add(const Mode& mode) {
  if (!(mode.log_mass > least())) return false;
  if (std::ranges::any_of(modes_, [&](const Mode& known) { return same_mode(known, mode); }))
    return false;
  modes_.insert(std::ranges::upper_bound(modes_, mode.log_mass, std::greater{}, &Mode::log_mass),
                mode);
  while (modes_.size() > kMaxModes || modes_.back().log_mass < floor()) {
    modes_.pop_back();
  }
  odds_.clear(), total_odds_ = 0;
  for (const Mode& each : modes_) {
    total_odds_ += odds_.emplace_back(std::exp(kFlattening * (each.log_mass - modes_[0].log_mass)));
  }
  return true;
}

const Mode& LeapProposal::choose(Stream& stream) const {
  std::size_t at = 0;
  double left = stream.uniform() * total_odds_;
  while (at + 1 < modes_.size() && (left -= odds_[at]) > 0) ++at;
  return modes_[at];
}

double LeapProposal::log_density(const RelaxedMixture& parts) const {
  double top = -HUGE_VAL, sum = 0;
  Matching matching;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    if (!match(modes_[i], parts, kMatchingReach, matching)) continue;
    const double level = log_density_around(modes_[i], parts, matching);
    if (!std::isfinite(level)) continue;
    if (level > top) sum *= std::exp(top - level), top = level;
    sum += odds_[i] * std::exp(level - top);
  }
  const double total = total_weight(parts), log_total = std::log(total);
  const double n = shape_of_total(*prior_, count_, static_cast<int>(parts.size()));
  double log_jacobian = peak_of(n).log - n * (total - 1 - log_total);
  for (const RelaxedComponent& part : parts)
    log_jacobian += part.log_weight - log_total + part.log_mean;
  return top + std::log(sum) - log_jacobian;
}

double LeapProposal::leap(ErlangMixture& mixture, Stream& stream) const {
  const double n = shape_of_total(*prior_, count_, size_of(mixture));
  RelaxedMixture parts = parts_of(mixture, draw_gamma(n, stream) / n);
  const double back = log_density(parts);
  if (!std::isfinite(back) || !draw_around(choose(stream), stream, parts)) return -HUGE_VAL;
  mixture = mixture_of(parts);
  return back - log_density(parts);
}

}  // namespace phasetype::bayes
