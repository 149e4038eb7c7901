// The sampler's state: a mixture of Erlang distributions in the order of their means. A component
// with the mean mu and the shape nu has the density
//
//   f(t) = exp(log_peak(nu) - nu (x - 1 - log x)) / t,   x = t / mu,
//
// where log_peak(nu) = log(nu^nu exp(-nu) / Gamma(nu)). In this form nothing large cancels at a
// large shape.

#include "bayes/erlang_mixture.hpp"

#include "distributions/poisson_binomial.hpp"

namespace phasetype::bayes {

double computed_log_peak(double shape) { return std::log(shape) + log_poisson(shape, shape); }

const std::array<double, 1024> kLogPeaks = [] {
  std::array<double, 1024> peaks{};
  for (int shape = 1; shape < std::ssize(peaks); ++shape) peaks[shape] = computed_log_peak(shape);
  return peaks;
}();

int add_component(ErlangMixture& mixture, const Component& born, double rest) {
  for (Component& component : mixture) component.weight *= rest;
  return insert(mixture, born);
}

double remove_component(ErlangMixture& mixture, int place) {
  mixture.erase(mixture.begin() + place);
  double rest = 0;
  for (const Component& component : mixture) rest += component.weight;
  for (Component& component : mixture) component.weight /= rest;
  return rest;
}

}  // namespace phasetype::bayes
