#pragma once

// What the closures share.

#include <utility>
#include <vector>

#include "algebra/algebra.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {

using Laws = std::vector<LawPtr>;

template <class LawType, class... Arguments>
Distribution make(Arguments&&... arguments) {
  return Distribution(std::make_shared<LawType>(std::forward<Arguments>(arguments)...));
}

/// The parts' laws, which are of one kind. `closure` names the result in an error.
inline Laws laws_of(const Distributions& parts, const char* closure) {
  if (parts.empty()) refuse("a ", closure, " needs at least one distribution.");
  Laws laws;
  for (const Distribution& part : parts) {
    if (part.outline().discrete != parts[0].outline().discrete) {
      refuse("a ", closure, " cannot mix discrete with continuous distributions: the result is ",
             "not phase-type. Use parts of one kind.");
    }
    laws.push_back(part.law());
  }
  return laws;
}

inline void require_continuous(const Distribution& model, const char* what) {
  if (model.outline().discrete) refuse(what, " must be continuous, not discrete.");
}

/// `name` is streamed into the error.
template <class... Name>
void require_rate(double rate, const Name&... name) {
  if (!(rate >= 1e-305 && rate <= 1e305)) {
    refuse(name..., " is ", rate, ", but a rate must be positive, between 1e-305 and 1e305.");
  }
}

/// Whether its jumps can be formed, and none leads to an earlier phase.
inline bool only_forwards(Generator g) {
  if (!g.formed() && g.factors->entries > 1e7) return false;
  g.form();
  for (int i = 0; i < g.phases(); ++i) {
    for (const auto& jump : g.jumps[i]) {
      if (jump.column < i) return false;
    }
  }
  return true;
}

/// Combines part(first), ..., part(end - 1) in a balanced tree.
template <class Part, class Combine>
Generator folded(std::size_t first, std::size_t end, const Part& part, const Combine& combine) {
  checkpoint();
  if (end - first == 1) return part(first);
  const std::size_t middle = (first + end) / 2;
  return combine(folded(first, middle, part, combine), folded(middle, end, part, combine));
}

inline std::vector<std::unique_ptr<Evaluator>> evaluators_of(const Laws& laws, std::size_t points) {
  std::vector<std::unique_ptr<Evaluator>> evaluators;
  for (const LawPtr& law : laws) evaluators.push_back(law->evaluator(points));
  return evaluators;
}

/// For a law that is each part with its weight, and otherwise zero.
std::unique_ptr<Evaluator> weighted_evaluator(const Law& law, const Laws& parts,
                                              std::vector<double> weights, std::size_t points);

inline std::vector<std::unique_ptr<Sampler>> samplers_of(const Laws& laws) {
  std::vector<std::unique_ptr<Sampler>> samplers;
  for (const LawPtr& law : laws) samplers.push_back(law->sampler());
  return samplers;
}

/// The total of a member such as Law::horizon.
inline double total_of(const Laws& laws, double (Law::*figure)() const) {
  double total = 0;
  for (const LawPtr& law : laws) total += ((*law).*figure)();
  return total;
}

template <class Draw>
std::unique_ptr<Sampler> sampler_from(Draw draw) {
  struct Adapter final : Sampler {
    explicit Adapter(Draw function) : function(std::move(function)) {}
    double draw(Stream& stream) override { return function(stream); }
    Draw function;
  };
  return std::make_unique<Adapter>(std::move(draw));
}

}  // namespace phasetype
