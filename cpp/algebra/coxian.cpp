// The Coxian distribution (Cox 1955). It is zero with the probability `mass_at_zero`, and otherwise
// starts in phase 1. After phase i it goes on to the next with the probability proceed_i, and
// otherwise ends:
//
//   T_ii = -rate_i,   T_i,i+1 = rate_i proceed_i,   t_i = rate_i (1 - proceed_i).
//
// If every proceed_i is 1, it is the hypoexponential distribution: the sum of exponential times.
//
// Shapes: there are p rates and p - 1 probabilities to proceed.

#include "algebra/closure_helpers.hpp"
#include "algebra/from_generator.hpp"

namespace phasetype {

Distribution coxian(const std::vector<double>& rates, const std::vector<double>& proceed,
                    double mass_at_zero) {
  if (!(mass_at_zero >= 0 && mass_at_zero <= 1))
    refuse("mass_at_zero is ", mass_at_zero, ", but a probability must lie between 0 and 1.");
  if (rates.size() != proceed.size() + 1) {
    refuse("there are ", rates.size(), " rates and ", proceed.size(), " probabilities to proceed, ",
           "but each phase needs a rate, and each but the last a probability. ",
           "The probability of leaving before the first phase is mass_at_zero.");
  }
  require_vector(static_cast<double>(rates.size()), "the model");
  Generator g;
  g.rates = rates;
  g.mass_at_zero = mass_at_zero;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    require_rate(rates[i], "rates[", i, "]");
    const double share = i < proceed.size() ? proceed[i] : 0;
    if (!(share >= 0 && share <= 1)) {
      refuse("proceed[", i, "] is ", share, ", but a probability must lie between 0 and 1.");
    }
    g.alpha.push_back(i == 0 ? 1 - mass_at_zero : 0);
    g.exits.push_back(rates[i] * (1 - share));
    g.jumps.add(static_cast<int>(i) + 1, rates[i] * share);
    g.jumps.end_row();
  }
  return from_generator(std::move(g));
}

}  // namespace phasetype
