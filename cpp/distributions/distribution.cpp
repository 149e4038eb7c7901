// The public face of a Law. It shares arrays of arguments and of draws out among threads, and turns
// the Law's series and transform into moments and generating functions. The functions themselves
// are in distributions/values_and_quantiles.cpp.

#include "distributions/distribution.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {
namespace {

constexpr std::size_t kChunk = 8192, kFewPoints = 64;
constexpr double kMaxFormedPhases = 2e6, kMaxFormedEntries = 3e7;
/// A generator of so many phases can be squared, so no time is out of its reach.
constexpr double kAlwaysAffordable = 400;

/// The order in which a time past the limits is refused before any work on the earlier ones.
std::vector<std::size_t> latest_first(Function function, std::span<const double> arguments) {
  std::vector<std::size_t> order(arguments.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) {
    return std::isnan(arguments[i]) ? 0 : function == Function::isf ? arguments[i] : -arguments[i];
  });
  return order;
}

}  // namespace

Distribution::Distribution(LawPtr law)
    : law_(std::move(law)), spares_(std::make_shared<Spares>()) {}

std::vector<double> Distribution::alpha() const {
  require_vector(outline().phases, "alpha");
  return law_->generator().alpha;
}

std::vector<double> Distribution::exits() const {
  require_vector(outline().phases, "the list of exits");
  return law_->generator().exits;
}

Generator Distribution::generator() const {
  const auto too_large = [](double size, const char* unit) {
    refuse<LimitError>(
        "T would have ", static_cast<long long>(size), unit, ", and the limit is 2,000,000 ",
        "phases and 30,000,000 entries. The model's functions, moments and draws do not need T.");
  };
  if (outline().phases > kMaxFormedPhases) too_large(outline().phases, " phases");
  Generator g = law_->generator();
  if (!g.formed() && g.factors->entries > kMaxFormedEntries)
    too_large(g.factors->entries, " entries");
  g.form();
  return g;
}

double Distribution::operator()(Function function, double argument) const {
  double value = 0;
  evaluate(function, {&argument, 1}, {&value, 1}, 1);
  return value;
}

void Distribution::evaluate(Function function, std::span<const double> arguments,
                            std::span<double> out, int threads) const {
  if (out.size() != arguments.size()) refuse("out must be as long as the arguments.");
  const auto read_each = [&](Functions& functions) {
    if (outline().workspace <= kAlwaysAffordable) {
      for (std::size_t i = 0; i < arguments.size(); ++i) out[i] = functions(function, arguments[i]);
    } else {
      for (std::size_t i : latest_first(function, arguments))
        out[i] = functions(function, arguments[i]);
    }
  };
  if (keeps_spares() && arguments.size() <= kFewPoints) {
    std::unique_ptr<Functions> functions = spares_->functions.take();
    if (!functions) functions = std::make_unique<Functions>(*law_, kFewPoints);
    read_each(*functions);
    spares_->functions.keep(std::move(functions));
    return;
  }
  const bool inverse = function == Function::ppf || function == Function::isf;
  const std::size_t evaluations = arguments.size() * (inverse ? 12 : 1);
  if (outline().workspace > kAlwaysAffordable) {
    Functions functions(*law_, evaluations);
    return read_each(functions);
  }
  Team team(light() ? threads : 1);  // each thread builds a ladder of its own
  std::vector<std::unique_ptr<Functions>> functions(team.size());
  team.run((arguments.size() + kChunk - 1) / kChunk, [&](std::size_t chunk, int member) {
    if (!functions[member]) functions[member] = std::make_unique<Functions>(*law_, evaluations);
    const std::size_t first = chunk * kChunk, count = std::min(kChunk, arguments.size() - first);
    (*functions[member])(function, arguments.subspan(first, count), &out[first]);
  });
}

void Distribution::sample(const Seed& seed, std::span<double> out, int threads,
                          std::size_t skipped) const {
  const std::size_t runs = (out.size() + kDrawsPerStream - 1) / kDrawsPerStream;
  const bool shared = outline().workspace <= 1000;  // each thread builds its own tables
  Team team(shared ? threads : 1);
  std::vector<std::unique_ptr<Sampler>> samplers(team.size());
  samplers[0] = spares_->sampler.take();
  team.run(runs, [&](std::size_t run, int member) {
    if (!samplers[member]) samplers[member] = law_->sampler();
    Stream stream(seed, skipped + run);
    const std::size_t end = std::min(out.size(), (run + 1) * kDrawsPerStream);
    for (std::size_t i = run * kDrawsPerStream; i < end; ++i)
      out[i] = samplers[member]->draw(stream);
  });
  if (keeps_spares() || law_->cost_of_a_draw() < 1e4) spares_->sampler.keep(std::move(samplers[0]));
}

double Distribution::moment(int order) const {
  if (order < 0) refuse("a moment's order cannot be negative.");
  if (order == 1) return static_cast<double>(law_->mean());
  return static_cast<double>(raw_moments(law_->series(order), outline().discrete).back());
}

double Distribution::central_moment(int order, bool standardized) const {
  if (order < 0) refuse("a moment's order cannot be negative.");
  if (order < 2) return 1 - order;
  const Wide deviation = square_root(variance());
  if (order > 4) {
    const std::vector<Wide> raw = raw_moments(law_->series(order), outline().discrete);
    return about_mean(raw, order, deviation, standardized ? deviation : 1);
  }
  const Cumulants k = order == 2 ? Cumulants{} : law_->cumulants(deviation);
  const double moment = order == 2 ? 1 : order == 3 ? k[2] : k[3] + 3;
  if (standardized || std::isnan(moment)) return moment;
  return std::copysign(static_cast<double>(power(deviation, order) * std::abs(moment)), moment);
}

double Distribution::factorial_moment(int order) const {
  if (!outline().discrete) refuse("factorial moments are for discrete models.");
  if (order < 0) refuse("a moment's order cannot be negative.");
  return static_cast<double>(law_->series(order)[order] * factorial(order));
}

Complex Distribution::transform(Complex argument) const {
  const bool discrete = outline().discrete;
  if (std::isnan(argument.real()) || std::isnan(argument.imag())) return NAN;
  if (discrete ? std::abs(argument) < 1e-305 : argument.real() == HUGE_VAL) return outline().atom;
  if (outline().positive == 0) return 1;
  const bool on_axis = argument.imag() == 0 && (!discrete || argument.real() > 0);
  const double unbounded = on_axis ? HUGE_VAL : NAN;
  if (!std::isfinite(std::abs(argument))) return unbounded;
  const Complex s = discrete ? (1.0 - argument) / argument : argument;
  const double radial = discrete ? 1 / std::abs(argument) - 1 : s.real();
  if (radial < (on_axis || !discrete ? 0 : -1e-15) && law_->transform(radial).diverges)
    return unbounded;
  return law_->transform(s).value;
}

}  // namespace phasetype
