// A mixture of Erlang distributions as a phase-type model, and back. Its T is block diagonal. A
// branch with the shape k and the mean m is a row of k phases of the rate k / m, and alpha puts the
// branch's weight on the first of them.

#include "fitting/hyper_erlang_model.hpp"

namespace phasetype {

Model HyperErlang::model() const {
  int phases = 0;
  for (const Branch& branch : branches) phases += branch.shape;
  Model result(phases);
  int i = 0;
  for (const Branch& branch : branches) {
    result.alpha[i] = branch.weight;
    for (int left = branch.shape; left > 0; --left, ++i) {
      (left > 1 ? result.jumps[i][i + 1] : result.exits[i]) = branch.rate();
    }
  }
  return result;
}

HyperErlang HyperErlang::sorted() const {
  HyperErlang result = *this;
  std::ranges::stable_sort(result.branches, {}, &Branch::mean);
  return result;
}

std::optional<HyperErlang> as_hyper_erlang(const Model& model) {
  if (const Band band = model.band(); band.below > 0 || band.above > 1) return {};
  HyperErlang mixture;
  for (int first = 0, last = 0; last < model.phases(); ++last) {
    if (model.rate(last) != model.rate(first) || (last > first && model.alpha[last] > 0)) return {};
    if (model.exits[last] == 0) continue;
    if (model.exits[last] < model.rate(last)) return {};
    const int shape = last - first + 1;
    mixture.branches.push_back({model.alpha[first], shape, shape / model.rate(first)});
    first = last + 1;
  }
  return mixture;
}

}  // namespace phasetype
