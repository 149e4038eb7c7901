// The reversible jumps that split a component (w, mu, nu) into two neighbours, and combine two into
// one. docs/sampler.md derives them. R is the Jacobian times the ratio of the proposals' densities.
// Both splits have w_1 = u_1 w and w_2 = (1 - u_1) w, with uniform u_1 and u_2.
//
// The split of Ausín, Wiper and Lillo (2001) keeps the mean. With mu_0 as the mean below, or zero,
// and NB as their negative binomial proposal of a shape,
//
//   mu_1 = mu_0 + u_2 (mu - mu_0),   mu_2 = (mu - u_1 mu_1) / (1 - u_1),   nu_1 = nu,
//   R = w (mu - mu_0) / ((1 - u_1) NB(nu_2 | nu)).
//
// Ours keeps the variance v = mu^2 / s too, where s is a real shape that rounds to nu. With u_3
// from the arcsine density, and V = (1 - u_2^2) v,
//
//   d = u_2 sqrt(v / (u_1 (1 - u_1))),   mu_1 = mu - (1 - u_1) d,   mu_2 = mu + u_1 d,
//   v_1 = u_3 V / u_1,   v_2 = (1 - u_3) V / (1 - u_1),   s_i = mu_i^2 / v_i,
//   R = pi w d s_1 s_2 / (s u_2 (1 - u_2^2) sqrt(u_3 (1 - u_3))).
//
// A combine inverts its split, and has the ratio 1 / R. Both kinds take
//
//   w = w_1 + w_2,   w mu = w_1 mu_1 + w_2 mu_2.
//
// The paper's takes nu = nu_1. Ours takes v from the variance of the two components together.

#include "bayes/split_combine.hpp"

#include <numbers>

#include "distributions/poisson_binomial.hpp"

namespace phasetype::bayes {
namespace {

constexpr double kMaxShape = 0x1p52;

double mean_before(const ErlangMixture& mixture, int place) {
  return place == 0 ? 0 : mixture[place - 1].mean;
}

bool fits_at(const ErlangMixture& mixture, int place, double low, double high) {
  return low > mean_before(mixture, place) &&
         (place + 1 == size_of(mixture) || high < mixture[place + 1].mean);
}

void put_two(ErlangMixture& mixture, int place, const Component& first, const Component& second) {
  mixture[place] = second;
  mixture.insert(mixture.begin() + place, first);
}

void put_one(ErlangMixture& mixture, int place, const Component& merged) {
  mixture.erase(mixture.begin() + place);
  mixture[place] = merged;
}

/// A shape is the rounding of a real one, which is uniform given it.
double unrounded(double shape, Stream& stream) { return shape + stream.uniform() - 0.5; }
bool rounds_to_shape(double real) { return real >= 0.5 && real < kMaxShape; }
double rounded(double real) { return std::floor(real + 0.5); }

/// The first part's share of the weight, the share of the standard deviation that lies between
/// the parts, and the first part's share of the variance within them.
struct Cut {
  double weight, between, within;
};

/// The first two are uniform. The last has the arcsine density, since one part is often sharp.
Cut draw_cut(Stream& stream) {
  const double sine = std::sin(std::numbers::pi / 2 * stream.uniform());
  return {stream.uniform(), stream.uniform(), sine * sine};
}

/// `shapes` is the product of the parts' real shapes over that of the whole.
double log_split_ratio(const Cut& u, double weight, double gap, double shapes) {
  const double jacobian =
      weight * gap * shapes / (u.between * (1 - u.between * u.between) * u.within * (1 - u.within));
  return std::log(jacobian * std::numbers::pi * std::sqrt(u.within * (1 - u.within)));
}

double log_paper_ratio(const Component& whole, const Component& second, double floor) {
  const double jacobian = whole.weight * (whole.mean - floor) * whole.weight / second.weight;
  return std::log(jacobian) - log_nearby_shape(whole.shape, second.shape);
}

/// The success probability of the negative binomial proposal, which has `from` + 1 successes.
double success(double from) { return from / (2 * from - 0.5); }

}  // namespace

double split(ErlangMixture& mixture, int place, Stream& stream) {
  const Component whole = mixture[place];
  const double shape = unrounded(whole.shape, stream), variance = whole.mean * whole.mean / shape;
  const Cut u = draw_cut(stream);
  const double gap = u.between * std::sqrt(variance / (u.weight * (1 - u.weight)));
  const double low = whole.mean - (1 - u.weight) * gap, high = whole.mean + u.weight * gap;
  const double within = (1 - u.between * u.between) * variance;
  const double first = low * low * u.weight / (u.within * within);
  const double second = high * high * (1 - u.weight) / ((1 - u.within) * within);
  if (!fits_at(mixture, place, low, high) || !rounds_to_shape(first) || !rounds_to_shape(second)) {
    return -HUGE_VAL;
  }
  put_two(mixture, place, Component::of(whole.weight * u.weight, low, rounded(first)),
          Component::of(whole.weight * (1 - u.weight), high, rounded(second)));
  return log_split_ratio(u, whole.weight, gap, first * second / shape);
}

double combine(ErlangMixture& mixture, int place, Stream& stream) {
  const Component a = mixture[place], b = mixture[place + 1];
  const double first = unrounded(a.shape, stream), second = unrounded(b.shape, stream);
  const double weight = a.weight + b.weight, share = a.weight / weight, rest = b.weight / weight;
  const double mean = share * a.mean + rest * b.mean, gap = b.mean - a.mean;
  const double in_first = share * a.mean * a.mean / first;
  const double within = in_first + rest * b.mean * b.mean / second;
  const double between = share * rest * gap * gap, shape = mean * mean / (within + between);
  if (!rounds_to_shape(shape)) return -HUGE_VAL;
  put_one(mixture, place, Component::of(weight, mean, rounded(shape)));
  const Cut u{share, std::sqrt(between / (within + between)), in_first / within};
  return -log_split_ratio(u, weight, gap, first * second / shape);
}

double paper_split(ErlangMixture& mixture, int place, Stream& stream) {
  const Component whole = mixture[place];
  const double floor = mean_before(mixture, place), share = stream.uniform();
  const double low = std::lerp(floor, whole.mean, stream.uniform());
  const double high = (whole.mean - share * low) / (1 - share);
  if (!fits_at(mixture, place, low, high)) return -HUGE_VAL;
  const Component second =
      Component::of(whole.weight * (1 - share), high, draw_nearby_shape(whole.shape, stream));
  put_two(mixture, place, Component::of(whole.weight * share, low, whole.shape), second);
  return log_paper_ratio(whole, second, floor);
}

double paper_combine(ErlangMixture& mixture, int place) {
  const Component a = mixture[place], b = mixture[place + 1];
  const double weight = a.weight + b.weight;
  const Component whole =
      Component::of(weight, (a.weight * a.mean + b.weight * b.mean) / weight, a.shape);
  put_one(mixture, place, whole);
  return -log_paper_ratio(whole, b, mean_before(mixture, place));
}

double draw_nearby_shape(double from, Stream& stream) {
  return stream.trials(from + 1, success(from)) - from;
}

double log_nearby_shape(double from, double to) {
  const double trials = from + to;
  return std::log((from + 1) / trials) + log_binomial(from + 1, trials, success(from));
}

}  // namespace phasetype::bayes
