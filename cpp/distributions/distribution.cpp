#include "distributions/distribution.hpp"

#include <algorithm>
#include <memory>

#include "distributions/moments.hpp"
#include "runtime/team.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kChunk = 8192;
/// Calls this small, on models this small, keep their ladder for the next one.
constexpr std::size_t kFewPoints = 64;
constexpr int kFewPhases = 128;

}  // namespace

Distribution::~Distribution() { delete spare_.load(); }

void Distribution::evaluate(Function function, std::span<const double> arguments,
                            std::span<double> out, int threads) const {
  const bool small = reduced_.phases() <= kFewPhases;
  if (small && arguments.size() <= kFewPoints) {
    std::unique_ptr<Functions> functions(spare_.exchange(nullptr));
    if (!functions) functions = std::make_unique<Functions>(reduced_, kFewPoints);
    for (std::size_t i = 0; i < arguments.size(); ++i)
      out[i] = (*functions)(function, arguments[i]);
    delete spare_.exchange(functions.release());
    return;
  }
  const bool inverse = function == Function::ppf || function == Function::isf;
  const std::size_t readings = arguments.size() * (inverse ? 12 : 1);
  Team team(small ? threads : 1);  // each thread builds a ladder of its own
  std::vector<std::unique_ptr<Functions>> functions(team.size());
  team.run((arguments.size() + kChunk - 1) / kChunk, [&](std::size_t chunk, int member) {
    if (!functions[member]) functions[member] = std::make_unique<Functions>(reduced_, readings);
    const std::size_t end = std::min(arguments.size(), (chunk + 1) * kChunk);
    for (std::size_t i = chunk * kChunk; i < end; ++i) {
      out[i] = (*functions[member])(function, arguments[i]);
    }
  });
}

double Distribution::moment(int order) const { return Moments(reduced_).raw(order); }

std::pair<double, double> Distribution::variance() const { return Moments(reduced_).variance(); }

}  // namespace phasetype
