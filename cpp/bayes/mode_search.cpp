// The search for the posterior's modes, by simulated annealing. A step changes a shape, or removes
// and adds up to two components, and then climbs to the nearest mode
// (bayes/laplace_approximation.cpp). If that loses the log mass d, the step is taken with the
// probability exp(-d / heat). The modes that it meets make up the proposal of
// bayes/leap_proposal.cpp.

#include "bayes/mode_search.hpp"

#include "bayes/incomplete_gamma.hpp"

namespace phasetype::bayes {

namespace {

constexpr double kFineness = 6;
constexpr std::size_t kMaxPolished = 400;

}  // namespace

ModeSearch::ModeSearch(const Prior& prior, const ServiceData& values, Stream& stream)
    : prior_(prior),
      stream_(stream),
      coarse_(prior, values.pooled(1)),
      fine_(prior, values.pooled(kFineness)) {
  const std::vector<Group>& groups = coarse_.values().groups;
  for (std::size_t length = 1; length <= groups.size() / 4; length *= 2) {
    for (std::size_t first = 0; first + length <= groups.size(); first += (length + 1) / 2) {
      double count = 0, sum = 0, log_sum = 0;
      for (std::size_t j = first; j < first + length; ++j) {
        const auto [time, log_time, copies] = groups[j];
        count += copies, sum += copies * time, log_sum += copies * log_time;
      }
      const double log_mean = std::log(sum / count);
      const double deviance = std::max(count * log_mean - log_sum, 0.0);
      const double shape = std::clamp((count / 2 + 1) / (deviance + prior.shape_rate()), 1.0, 1e12);
      const double loglik = count * peak_of(shape).log - shape * deviance;
      windows_.push_back({first, first + length, count, log_mean, shape, loglik});
    }
  }
}

/// Pooling moves a mode and costs it likelihood, a sharp one most, so the climb ends on finer
/// pools.
std::optional<Mode> ModeSearch::climb(const RelaxedMixture& parts, double least) {
  const auto rough = climb_to_mode(coarse_, parts, least - largest_loss_ - 1, stream_);
  if (!rough) return {};
  auto known = std::ranges::find_if(
      polished_, [&](const auto& pair) { return same_mode(pair.first, *rough); });
  if (known == polished_.end()) {
    if (polished_.size() == kMaxPolished) polished_.pop_front();
    polished_.emplace_back(*rough, polish_mode(fine_, *rough));
    known = polished_.end() - 1;
  }
  const std::optional<Mode>& mode = known->second;
  if (!mode || !(mode->log_mass > least)) return {};
  largest_loss_ = std::max(0.9 * largest_loss_, mode->log_mass - rough->log_mass);
  return mode;
}

std::optional<Mode> ModeSearch::nearest(const ErlangMixture& mixture, double least) {
  RelaxedMixture parts = parts_of(mixture, 1);
  release(parts);
  return climb(parts, least);
}

void ModeSearch::anneal(const ErlangMixture& start, double work, LeapProposal& proposal) {
  const double begin = spent(), hottest = 1 + coarse_.values().total() / 1000;
  std::optional<Mode> now = nearest(start, -HUGE_VAL);
  if (!now) return;
  proposal.add(*now);
  for (double done = 0; done < 1; done = (spent() - begin) / work) {
    const double heat = std::pow(std::min(hottest, 30.0), 1 - done);
    const double needed = now->log_mass - heat * stream_.exponential();
    const auto next = climb(changed(now->parts, 0.1), std::min(needed, proposal.least()));
    if (!next) continue;
    proposal.add(*next);
    if (next->log_mass > needed) now = next;
  }
}

bool ModeSearch::widen(const std::vector<ErlangMixture>& visited, double work,
                       LeapProposal& proposal) {
  const double begin = spent();
  if (!proposal.modes().empty()) climb(proposal.modes()[0].parts, -HUGE_VAL);  // to learn the loss
  bool matters = visited.empty();
  for (const ErlangMixture& mixture : visited) {
    if (spent() > begin + work / 2 && matters) break;
    if (const auto mode = nearest(mixture, proposal.floor())) matters = true, proposal.add(*mode);
  }
  while (!proposal.modes().empty() && spent() < begin + work) {
    const RelaxedMixture parts = changed(proposal.choose(stream_).parts, 0.35);
    if (const auto mode = climb(parts, proposal.least())) proposal.add(*mode);
  }
  return matters;
}

void ModeSearch::release(RelaxedMixture& parts) const {
  for (RelaxedComponent& part : parts) {
    part.pinned =
        prior_.tail_probability({1, std::exp(part.log_mean), part.shape, part.log_mean}) > 0.5;
  }
}

/// Changes a shape, with the probability `of_shape`; or else removes and adds up to two parts.
RelaxedMixture ModeSearch::changed(RelaxedMixture parts, double of_shape) {
  if (stream_.uniform() < of_shape) {
    change_shape(parts);
    return parts;
  }
  const RelaxedMixture whole = parts;
  const auto size = static_cast<int>(parts.size());
  const double pick = stream_.uniform();
  const int goal = std::clamp(size + (pick < 0.25) - (pick > 0.85), prior_.fewest(), prior_.most());
  const int removed = std::min(size - 1, (goal <= size) + (stream_.uniform() < 0.25));
  release(parts);
  for (int i = 0; i < removed; ++i) remove_part(parts);
  while (std::ssize(parts) < goal) add_part(parts, whole);
  return parts;
}

void ModeSearch::change_shape(RelaxedMixture& parts) {
  int at = below(parts.size());
  for (int tries = 0; tries < 8 && parts[at].shape > 30; ++tries) at = below(parts.size());
  const double shape = std::round(parts[at].shape), pick = stream_.uniform();
  const double step = std::max(std::round(shape * stream_.uniform() / 2), 1.0);
  if (stream_.uniform() < 0.5) release(parts);
  parts[at].shape = shape == 1 || pick < 0.45 ? shape + step : pick < 0.9 ? shape - step : 1;
  parts[at].pinned = parts[at].shape <= 30;
}

/// Drops a part, or merges it with one that resembles it, keeping two moments.
void ModeSearch::remove_part(RelaxedMixture& parts) {
  int at = below(parts.size());
  if (const int other = below(parts.size());
      parts[other].log_weight < parts[at].log_weight && stream_.uniform() < 0.5) {
    at = other;
  }
  const RelaxedComponent gone = parts[at];
  parts.erase(parts.begin() + at);
  if (stream_.uniform() < 0.3) return;
  RelaxedComponent* partner = &parts[0];
  double least = HUGE_VAL;
  for (RelaxedComponent& part : parts) {
    // Bhattacharyya's distance between two normal distributions, with noise.
    const double variances = 1 / part.shape + 1 / gone.shape, gap = part.log_mean - gone.log_mean;
    const double distance = gap * gap / (4 * variances) +
                            std::log(variances * variances * part.shape * gone.shape) / 4 +
                            stream_.exponential() / 3;
    if (distance < least) least = distance, partner = &part;
  }
  const double weight = std::exp(gone.log_weight) + std::exp(partner->log_weight);
  const double share = std::exp(gone.log_weight) / weight,
               ratio = std::exp(gone.log_mean - partner->log_mean);
  const double mean = std::lerp(1.0, ratio, share);
  const double variance = std::lerp(1 / partner->shape, ratio * ratio / gone.shape, share) +
                          share * (1 - share) * (ratio - 1) * (ratio - 1);
  *partner = {std::log(weight), partner->log_mean + std::log(mean),
              std::max(mean * mean / variance, 1.0), false};
}

void ModeSearch::add_part(RelaxedMixture& parts, const RelaxedMixture& whole) {
  const double pick = stream_.uniform(), n = coarse_.values().total();
  if (pick < 0.35) return split_part(parts);
  if (pick < 0.8 && !windows_.empty()) return parts.push_back(part_at_excess(whole));
  const std::vector<Group>& groups = coarse_.values().groups;
  if (pick > 0.96 || groups.empty()) {
    const Component born = prior_.draw_component(1, stream_);
    return parts.push_back({-std::log(n + 1), born.log_mean, born.shape, born.shape == 1});
  }
  const Group& group = groups[below(groups.size())];
  const double shape = std::exp(4 * stream_.uniform());
  parts.push_back({std::log(std::min(0.5, 20 * group.count / n) / std::sqrt(shape)), group.log_time,
                   shape, false});
}

/// Splits a random component into two, which either lie side by side or differ in sharpness.
void ModeSearch::split_part(RelaxedMixture& parts) {
  int at = below(parts.size());
  if (const int other = below(parts.size()); parts[other].log_weight > parts[at].log_weight)
    at = other;
  const RelaxedComponent whole = parts[at];
  const double share = 0.1 + 0.4 * stream_.uniform(), apart = 1.8 * stream_.uniform() - 0.9;
  const double gap = apart / std::sqrt(whole.shape * share * (1 - share));
  const double shape = whole.shape / (1 - apart * apart),
               sharper = std::exp(1.5 * stream_.uniform());
  parts[at] = {whole.log_weight + std::log1p(-share), whole.log_mean - share * gap, shape, false};
  parts.push_back({whole.log_weight + std::log(share), whole.log_mean + (1 - share) * gap,
                   shape * sharper, false});
}

/// A window that holds O values where `whole` expects E gains about O log(O / E) - O + E from a
/// part of its own. One is drawn with odds that grow with the gain.
RelaxedComponent ModeSearch::part_at_excess(const RelaxedMixture& whole) {
  coarse_.evaluate(whole, slope_);
  const ServiceData& values = coarse_.values();
  std::vector<double> before{0};
  for (std::size_t j = 0; j < values.groups.size(); ++j) {
    before.push_back(before.back() + values.groups[j].count * slope_.log_densities[j]);
  }
  const Window* chosen = &windows_[below(windows_.size())];
  double total = 0, excess = chosen->count / 2;
  for (const Window& window : windows_) {
    const double lift =
        (window.loglik - (before[window.end] - before[window.first])) / window.count;
    // On evenly spread values, the best normal density scores 0.18 per value below the uniform one.
    // That loss is given back.
    const double log_ratio =
        lift + std::log(window.count / values.total()) + (window.end > window.first + 1 ? 0.18 : 0);
    if (!(log_ratio > 0)) continue;
    const double extra = -window.count * std::expm1(-log_ratio);
    const double gain = window.count * log_ratio - extra -
                        prior_.shape_rate() * window.shape * extra / window.count / 2;
    if (gain > 0 && stream_.uniform() * (total += gain) < gain) chosen = &window, excess = extra;
  }
  return {std::log(excess / values.total()), chosen->log_mean, chosen->shape, false};
}

}  // namespace phasetype::bayes
