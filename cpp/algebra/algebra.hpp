#pragma once

// The families and the closures. All hold with mass at zero, and all but those marked continuous
// take either kind of model, though not both at once. Bad arguments and results past the size
// limits throw std::invalid_argument; the latter throw LimitError, which derives from it.

#include <optional>
#include <vector>

#include "distributions/distribution.hpp"

namespace phasetype {

using Distributions = std::vector<Distribution>;

Distribution phase_type(std::vector<double> alpha, const SparseRows& T, bool discrete = false);
Distribution erlang(int shape, double rate);
/// The trials up to and including the given success.
Distribution negative_binomial(int successes, double p);
/// After phase i comes the next with probability proceed[i], and otherwise absorption.
Distribution coxian(const std::vector<double>& rates, const std::vector<double>& proceed,
                    double mass_at_zero = 0);

/// A count that is n with probability masses[n]. With the weight `beyond` it is the last such n
/// plus the discrete `tail`, which is at least 1. Masses and weight are scaled to sum to one.
Distribution tabulated(std::vector<double> masses, const std::optional<Distribution>& tail = {},
                       double beyond = 0);

Distribution sum(const Distributions& parts);
/// The weights sum to one, within 1e-9.
Distribution mixture(const Distributions& parts, std::vector<double> weights);
Distribution minimum(const Distributions& parts);
Distribution maximum(const Distributions& parts);
/// The sum of `count` independent terms; `count` is discrete.
Distribution random_sum(const Distribution& term, const Distribution& count);

/// The rest are continuous.
Distribution scaled(const Distribution& model, double factor);
/// The time left, given survival to `age`.
Distribution residual(const Distribution& model, double age);
/// The time left at a random moment of a renewal process.
Distribution equilibrium(const Distribution& model);

/// The number of events of a Poisson process during the time, which is discrete.
Distribution poisson_count(const Distribution& model, double rate);

enum class Policy {
  resume,   // the work goes on where it stopped
  restart,  // the work begins again, with a new draw of its length
};
/// The time to complete `work`, which fails at a Poisson `rate` and then waits for a `repair`.
Distribution with_failures(const Distribution& work, double rate, const Distribution& repair,
                           Policy policy);

}  // namespace phasetype
