// One sweep of the sampler of Ausín, Wiper and Lillo (2001) over mixtures of Erlang distributions.
// docs/sampler.md derives it. The allocations leave component i with m_i values, whose sum is S_i.
// Under the prior of bayes/prior.cpp, the Gibbs steps draw
//
//   weights from Dirichlet(phi_i + m_i),
//   mu_i from the inverted gamma (alpha + m_i nu_i, beta + S_i nu_i),
//
// and each shape nu_i takes a Metropolis step. A reversible jump (Green 1995) from k to k + 1
// components is accepted with the probability min(1, A), and its inverse with min(1, 1 / A):
//
//   A = likelihood ratio * prior ratio * P(go down from k + 1) / P(go up from k) * R.
//
// R is the Jacobian times the ratio of the proposals' densities. bayes/split_combine.cpp and
// bayes/birth_death.cpp give it for their moves. The birth and death of an empty component are
// here, in jump_empty().
//
// Cost: O(k) a sweep for each value.

#include "bayes/gibbs_reversible_jump.hpp"

#include <algorithm>
#include <numbers>

#include "bayes/incomplete_gamma.hpp"
#include "bayes/split_combine.hpp"

namespace phasetype::bayes {

ReversibleJumpChain::ReversibleJumpChain(const Prior& prior,
                                         std::shared_ptr<const ServiceData> values, Moves moves,
                                         Stream stream)
    : prior_(prior),
      moves_(moves),
      stream_(stream),
      birth_death_(prior, *values),
      likelihood_(values, stream_) {
  const std::vector<Group>& groups = values->groups;
  const int size = prior.fewest() + below(prior.most() - prior.fewest() + 1);
  for (int i = 0; i < size; ++i) {
    const double mean = groups.empty() ? prior.draw_mean(stream_)
                                       : groups[below(static_cast<int>(groups.size()))].time;
    insert(mixture_, Component::of(1.0 / size, mean, 1));
  }
  likelihood_.set(mixture_);
}

void ReversibleJumpChain::observe(std::shared_ptr<const ServiceData> values) {
  birth_death_ = BirthDeath(prior_, *values);
  censored_.clear();
  likelihood_ = MixtureLikelihood(std::move(values), stream_);
  likelihood_.set(mixture_);
}

void ReversibleJumpChain::restart(ErlangMixture mixture) {
  mixture_ = std::move(mixture);
  likelihood_.set(mixture_);
}

void ReversibleJumpChain::sweep() {
  const bool jumps = prior_.fewest() < prior_.most();
  likelihood_.allocate(stream_, members_);
  if (values().censored > 0) likelihood_.allocate(mixture_, stream_, censored_);
  if (jumps && moves_.births) jump_empty();
  draw_weights();
  draw_means_and_shapes();
  likelihood_.set(mixture_);
  if (jumps && moves_.splits) split_or_combine();
  if (jumps && moves_.births && !moves_.paper) birth_or_death();
}

void ReversibleJumpChain::leap(const LeapProposal& proposal) {
  trial_ = mixture_;
  consider(kLeap, proposal.leap(trial_, stream_));
}

bool ReversibleJumpChain::tallied(Move move, bool accepted) {
  ++tallies_[move].proposed;
  tallies_[move].accepted += accepted;
  return accepted;
}

/// A ratio that is not finite comes from a proposal that is invalid, or beyond the range of
/// doubles.
bool ReversibleJumpChain::accepts(Move move, double log_ratio) {
  return tallied(move, std::isfinite(log_ratio) && log_ratio > -stream_.exponential());
}

double ReversibleJumpChain::log_jump_ratio(bool has_direction) const {
  // Each direction has the probability 1/2, or 1 at either end of the sizes.
  const auto at_end = [&](const ErlangMixture& mixture) { return growth(size_of(mixture)) != 0.5; };
  return prior_.log_size(size_of(trial_)) - prior_.log_size(size_of(mixture_)) +
         prior_.log_weights(trial_) - prior_.log_weights(mixture_) +
         std::numbers::ln2 * has_direction * (at_end(trial_) - at_end(mixture_));
}

/// A newborn has the prior's mean and shape, and a Beta(1, b) weight: b = k in the paper, and
/// otherwise k + n, which cancels the allocations' (1 - w)^n. The density of its mean and shape
/// cancels too.
void ReversibleJumpChain::jump_empty() {
  const auto is_empty = [&](int i) { return members_[i].count + censored_count(i) == 0; };
  int empty = 0;
  for (int i = 0; i < size_of(mixture_); ++i) empty += is_empty(i);
  const bool birth = grows();
  if (!birth && empty == 0) return void(tallied(kEmptyDeath, false));
  const int smaller = size_of(mixture_) - !birth;
  const double n = values().total(), b = smaller + (moves_.paper ? 0 : n);
  const auto log_birth_ratio = [&](double log_rest) {
    return (n + smaller - b) * log_rest - std::log(b * (empty + birth));
  };
  trial_ = mixture_;
  if (birth) {
    const double log_rest = -stream_.exponential() / b;
    const Component born = prior_.draw_component(-std::expm1(log_rest), stream_);
    const int place = add_component(trial_, born, std::exp(log_rest));
    if (!accepts(kEmptyBirth, log_jump_ratio() + log_birth_ratio(log_rest))) return;
    members_.insert(members_.begin() + place, Members{});
    if (!censored_.empty()) censored_.emplace(censored_.begin() + place);
  } else {
    int place = -1;
    for (int skipped = below(empty); skipped >= 0;) skipped -= is_empty(++place);
    const double log_rest = std::log(remove_component(trial_, place));
    if (!accepts(kEmptyDeath, log_jump_ratio() - log_birth_ratio(log_rest))) return;
    members_.erase(members_.begin() + place);
    if (!censored_.empty()) censored_.erase(censored_.begin() + place);
  }
  mixture_.swap(trial_);
}

void ReversibleJumpChain::draw_weights() {
  const int size = size_of(mixture_);
  double total = 0, total_concentration = 0;
  expected_mean_ = 0;
  for (int i = 0; i < size; ++i) {
    const Members& members = members_[i];
    const double concentration = prior_.concentration(i) + members.count + censored_count(i);
    const double shape = mixture_[i].shape, tail = prior_.tail_probability(mixture_[i]);
    in_tail_[i] = tail > 0 && stream_.uniform() < tail;
    total += mixture_[i].weight = size == 1 ? 1 : draw_gamma(concentration, stream_);
    total_concentration += concentration;
    const double expected = (prior_.scale(in_tail_[i]) + members.sum * shape) /
                            (prior_.alpha() + members.count * shape - 1);
    expected_mean_ += concentration * (censored_count(i) > 0 ? mixture_[i].mean : expected);
  }
  expected_mean_ /= total_concentration;
  for (Component& component : mixture_) component.weight /= total;
}

/// The new means ignore the order, and are then sorted. That is exact for exchangeable weights,
/// and otherwise a Metropolis proposal.
void ReversibleJumpChain::draw_means_and_shapes() {
  // Short loops let the processor overlap the components.
  const int size = size_of(mixture_);
  for (int i = 0; i < size; ++i) {
    if (in_tail_[i] || censored_count(i) > 0) continue;
    mixture_[i].shape = next_shape(mixture_[i], members_[i]);
  }
  trial_ = mixture_;
  for (int i = 0; i < size; ++i) {
    Component& next = trial_[i];
    if (censored_count(i) > 0) {
      tallied(kCensored, step_censored(next, members_[i], censored_[i], prior_, stream_));
      continue;
    }
    if (prior_.tail_share() > 0) redraw_kind(next, members_[i], in_tail_[i]);
    next.mean = (prior_.scale(in_tail_[i]) + members_[i].sum * next.shape) /
                draw_gamma(prior_.alpha() + members_[i].count * next.shape, stream_);
  }
  for (Component& next : trial_) next.log_mean = std::log(next.mean);
  for (int i = 1; i < size; ++i) settle(trial_, i);
  if (prior_.exchangeable() ||
      prior_.log_weights(trial_) - prior_.log_weights(mixture_) > -stream_.exponential()) {
    mixture_.swap(trial_);
  }
}

/// Given m values, a shape has the log-probability m log_peak(shape) - shape * decay, which is
/// nearly that of a gamma distribution with the shape m / 2 + 1.
double ReversibleJumpChain::next_shape(const Component& component, const Members& members) {
  const double m = members.count, shape = component.shape;
  if (m == 0 && !moves_.paper) return prior_.draw_shape(stream_);
  const double deviance =
      members.sum / component.mean - m + m * component.log_mean - members.log_sum;
  const double decay = prior_.shape_rate() + std::max(deviance, 0.0);
  double next = 0, log_ratio = 0;
  if (moves_.paper) {
    next = draw_nearby_shape(shape, stream_);
    log_ratio = log_nearby_shape(next, shape) - log_nearby_shape(shape, next);
  } else {
    // The reach does not depend on the shape, so the step is symmetric.
    const double reach = 4 * std::sqrt(m / 2 + 1) / decay, u = 2 * stream_.uniform() - 1;
    const auto further = static_cast<std::int64_t>(std::abs(u) * reach);
    next = shape + std::copysign(static_cast<double>(1 + further), u);
  }
  log_ratio += m * (log_peak(1 + std::abs(next - 1)) - log_peak(shape)) - (next - shape) * decay;
  // Acceptance is close to a coin toss, so an `if` on it would often be mispredicted.
  const bool accepted = (next >= 1) & (log_ratio > -stream_.exponential());
  return std::array{shape, next}[tallied(kShape, accepted)];
}

/// A component with few values passes between the prior's body and its tail by a shape from the
/// prior, which is weighed with the mean integrated out.
void ReversibleJumpChain::redraw_kind(Component& component, const Members& members, bool& in_tail) {
  constexpr double kFew = 20;
  if (members.count > kFew) return;
  const bool to_tail = prior_.draw_in_tail(stream_);
  if (to_tail == in_tail) return;
  const double to_shape = to_tail ? 1 : prior_.draw_shape(stream_);
  const auto log_evidence = [&](bool tail, double shape) {
    const double scale = prior_.scale(tail), power = prior_.alpha() + members.count * shape;
    return members.count * (log_peak(shape) + shape) + shape * members.log_sum +
           prior_.alpha() * std::log(scale) - peak_of(power).log -
           power * (1 + std::log((scale + members.sum * shape) / power));
  };
  const double gain = log_evidence(to_tail, to_shape) - log_evidence(in_tail, component.shape);
  if (gain > -stream_.exponential()) in_tail = to_tail, component.shape = to_shape;
}

void ReversibleJumpChain::consider(Move move, double log_proposal_ratio) {
  if (!std::isfinite(log_proposal_ratio)) return void(tallied(move, false));
  const double log_ratio = log_proposal_ratio + log_jump_ratio(move != kLeap) +
                           prior_.log_components(trial_) - prior_.log_components(mixture_);
  const bool accepted = std::isfinite(log_ratio) &&
                        likelihood_.improves(mixture_, trial_, -stream_.exponential() - log_ratio);
  if (tallied(move, accepted)) mixture_.swap(trial_);
}

/// A split picks one of k components, and its inverse one of k pairs of neighbours.
void ReversibleJumpChain::split_or_combine() {
  trial_ = mixture_;
  if (grows()) {
    const int place = below(size_of(trial_));
    consider(kSplit, (moves_.paper ? paper_split : split)(trial_, place, stream_));
  } else {
    const int place = below(size_of(trial_) - 1);
    consider(kCombine,
             moves_.paper ? paper_combine(trial_, place) : combine(trial_, place, stream_));
  }
}

void ReversibleJumpChain::birth_or_death() {
  trial_ = mixture_;
  if (grows()) {
    consider(kBirth, birth_death_.birth(trial_, stream_));
  } else {
    consider(kDeath, birth_death_.death(trial_, stream_));
  }
}

}  // namespace phasetype::bayes
