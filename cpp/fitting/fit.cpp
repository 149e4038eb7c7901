// The entry to every maximum-likelihood fit. It checks the options, and passes the data to the
// function that fits the family by the chosen method.

#include "fitting/fit.hpp"

#include "fitting/canonical_form.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

/// The same distribution, in the shape of the family.
Model in_family(const Model& model, Family family) {
  if (family == Family::hypoexponential) {
    const std::optional<Chain> chain = as_chain(model);
    if (!chain || chain->alpha[0] < 1)
      refuse("init is not hypoexponential: it must pass all its phases in a row.");
    return model;
  }
  if (family != Family::acyclic && family != Family::coxian) return model;
  if (family == Family::acyclic ? as_chain(model) : as_reversed_chain(model)) return model;
  const std::optional<Chain> chain = canonical_form(model);
  if (!chain) refuse("init has a cycle of phases, which only the family 'general' can hold.");
  return family == Family::acyclic ? chain->model() : chain->coxian();
}

}  // namespace

std::vector<Fit> fit(const SummarizedTrace& trace, const Observations* exact,
                     const FitOptions& given) {
  FitOptions options = given;
  if (options.init) options.init = in_family(*options.init, options.family);
  Team team(options.threads);
  if (options.size_bias > 0 &&
      (options.method != Method::accelerated || !trace.lines.empty() || !trace.intervals.empty() ||
       (exact != nullptr && exact->discrete))) {
    refuse("a fit for a queue needs exact durations, and the accelerated method.");
  }
  FitData data(trace, exact, team, options.size_bias);
  if (const double mean = data.unit(); !(mean > 1e-150 && mean < 1e150)) {
    refuse("the values have the mean ", mean,
           ", but a fit needs a mean between 1e-150 and 1e150. Use another unit of time, "
           "and inf where there is no limit.");
  }
  if (options.family == Family::erlang) return {erlang_fit(data, options, team)};
  if (options.family == Family::hyperexponential || options.family == Family::hyper_erlang) {
    return mixture_fits(data, options, team);
  }
  if (options.method == Method::accelerated) {
    return (options.family == Family::hypoexponential ? hypoexponential_fits : accelerated_fits)(
        data, options, team);
  }
  std::vector<Fit> fits;
  for (int phases = options.fewest_phases; phases <= options.most_phases; ++phases) {
    fits.push_back(plain_em(data, phases, options, team));
  }
  return fits;
}

}  // namespace phasetype
