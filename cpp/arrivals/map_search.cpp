// The search for the Markovian arrival process of the highest likelihood. It adds one state at a
// time. The starts of each size (arrivals/map_starts.cpp) race by BFGS on a sample of the gaps and
// a coarse grid. The leaders then go on with larger samples and finer grids, up to the whole trace.
// The objectives are in arrivals/map_objectives.cpp.

#include "arrivals/map_search.hpp"

#include <numeric>

#include "arrivals/map_starts.hpp"
#include "runtime/refuse.hpp"
#include "simd/arguments/for_arrivals.hpp"

namespace phasetype {
namespace {

/// The nodes in an octave. On the fine grid, rounding costs a fit about 1e-4 of log-likelihood in
/// all for each parameter.
constexpr int kCoarseGrid = 6, kFineGrid = 32;
/// Where it costs little, a few last steps on this grid leave a hundredth of that.
constexpr int kFinestGrid = 320, kFinestStates = 3;
constexpr std::size_t kFinestGaps = 500'000;
/// The race's sample has so many gaps, and each later one so many times more.
constexpr std::size_t kRaceSample = 8192, kSampleGrowth = 8, kSampleStretches = 32;
/// The sample on which the entrants are ranked.
constexpr std::size_t kJurySample = 6 * kRaceSample;
/// Per gap.
constexpr double kRaceTolerance = 2e-6, kFinalTolerance = 2e-8;
constexpr int kMostIterations = 3000;
/// Up to so many states every kind of start is tried.
constexpr int kThoroughStates = 8;

/// Stretches from all over the trace, one after another.
std::vector<double> stretches_of(std::span<const double> gaps, std::size_t size) {
  if (gaps.size() <= size) return {gaps.begin(), gaps.end()};
  std::vector<double> sample;
  const std::size_t length = size / kSampleStretches;
  for (std::size_t k = 0; k < kSampleStretches; ++k) {
    const double* first = &gaps[(gaps.size() - length) * k / (kSampleStretches - 1)];
    sample.insert(sample.end(), first, first + length);
  }
  return sample;
}

template <class T>
void keep_first(std::vector<T>& items, std::size_t count) {
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(std::min(count, items.size())),
              items.end());
}

template <class T>
void keep_at_random(std::vector<T>& items, int count, Random& random) {
  while (std::ssize(items) > count)
    items.erase(items.begin() + random.below(static_cast<int>(items.size())));
}

ArrivalStream faster(const ArrivalStream& stream, double factor) {
  return {factor * stream.D0, factor * stream.D1};
}

/// Of a stream whose states are one Erlang distribution after another.
ErlangHmm as_erlang_hmm(const ArrivalStream& stream) {
  ErlangHmm model;
  std::vector<int> firsts{0};
  for (int k = 0; k < stream.states(); ++k) {
    if (k + 1 < stream.states() && stream.D0[k][k + 1] > 0) continue;
    model.shapes.push_back(k + 1 - firsts.back());
    model.means.push_back(model.shapes.back() / -stream.D0[k][k]);
    firsts.push_back(k + 1);
  }
  const auto size = static_cast<int>(model.shapes.size());
  model.P = Dense(size, size);
  for (int i = 0; i < size; ++i) {
    const int last = firsts[i + 1] - 1;
    for (int j = 0; j < size; ++j)
      model.P[i][j] = stream.D1[last][firsts[j]] / -stream.D0[last][last];
  }
  return model;
}

int index_of(ArrivalFamily family) { return static_cast<int>(family); }

}  // namespace

ArrivalSearch::ArrivalSearch(std::span<const double> gaps, ArrivalFamily family, std::uint64_t seed)
    : family_(family),
      unit_(std::accumulate(gaps.begin(), gaps.end(), 0.0) / static_cast<double>(gaps.size())),
      random_(seed, 0),
      sorted_sample_(stretches_of(gaps, kRaceSample)) {
  if (!(unit_ > 0 && unit_ < HUGE_VAL)) refuse("the gaps need a positive, finite mean.");
  samples_.emplace_back(sorted_sample_, unit_, kCoarseGrid);
  for (std::size_t size = kSampleGrowth * kRaceSample; 4 * size <= gaps.size();
       size *= kSampleGrowth)
    samples_.emplace_back(stretches_of(gaps, size), unit_, kFineGrid / 2);
  if (gaps.size() > kRaceSample && samples_.size() == 1)
    samples_.emplace_back(gaps, unit_, 2 * kCoarseGrid);
  samples_.emplace_back(gaps, unit_, kFineGrid);
  if (gaps.size() > kRaceSample) jury_.emplace(stretches_of(gaps, kJurySample), unit_, kCoarseGrid);
  if (gaps.size() <= kFinestGaps) finest_.emplace(gaps, unit_, kFinestGrid);
  for (std::size_t i = 0; 16 * i < sorted_sample_.size(); ++i)
    sorted_sample_[i] = sorted_sample_[16 * i] / unit_;
  sorted_sample_.resize((sorted_sample_.size() + 15) / 16);
  std::ranges::sort(sorted_sample_);
  auto& [general, mmpp, erlang] = leaders_.emplace_back();
  general.emplace_back(ArrivalForm{ArrivalFamily::general, 1}, std::vector<double>(1));
  mmpp.emplace_back(ArrivalForm{ArrivalFamily::mmpp, 1}, std::vector<double>(1));
  erlang.emplace_back(ArrivalForm{ArrivalFamily::erlang_hmm, 1, {1}}, std::vector<double>(2));
}

void ArrivalSearch::advance(Field& field, const RoundedGaps& gaps, int iterations, double tolerance,
                            Team& team) {
  const auto ascent = [&](Entrant& entrant, Team& helpers) {
    if (entrant.ascent.converged()) return;
    entrant.ascent.advance(*entrant.form.objective(gaps, helpers),
                           entrant.ascent.iterations() + iterations, tolerance);
  };
  if (gaps.symbols.size() > HiddenMarkovEStep::kGapsPerStretch && field.size() < 2u * team.size()) {
    for (Entrant& entrant : field) ascent(entrant, team);
  } else {
    team.run(field.size(), [&](std::size_t k, int) {
      Team alone(1);
      ascent(field[k], alone);
    });
  }
  std::ranges::stable_sort(field, std::greater{},
                           [](const Entrant& each) { return each.ascent.value(); });
}

/// A trace whose character changes may favour another optimum than a sample of it does.
void ArrivalSearch::rank_on_more(Field& field, Team& team) const {
  if (!jury_) return;
  team.run(field.size(), [&](std::size_t k, int) {
    Team alone(1);
    Point point(field[k].ascent.parameters());
    field[k].form.objective(*jury_, alone)->evaluate(point);
    field[k].standing = point.value;
  });
  std::ranges::stable_sort(field, std::greater{}, &Entrant::standing);
}

/// Entrants that have met at one optimum count once.
ArrivalSearch::Field ArrivalSearch::raced(Field field, bool is_wanted, Team& team) const {
  const auto have_met = [](const Entrant& a, const Entrant& b) {
    return a.ascent.converged() && a.ascent.value() - b.ascent.value() < 3 * kRaceTolerance;
  };
  for (int iterations = is_wanted ? 10 : 6;; iterations *= 2) {
    advance(field, samples_[0], iterations, kRaceTolerance, team);
    field.erase(std::unique(field.begin(), field.end(), have_met), field.end());
    if (iterations > 6 && field.size() > 1) rank_on_more(field, team);
    if (field.size() <= (is_wanted ? 4u : 2u) && iterations >= 20) return field;
    keep_first(field, std::max<std::size_t>(field.size() / (is_wanted ? 2 : 3), is_wanted ? 4 : 2));
  }
}

ArrivalSearch::Field ArrivalSearch::erlang_starts(int states, const ArrivalStream& renewal,
                                                  bool is_wanted) {
  std::vector<ErlangHmm> models;
  Field fewer = leaders_.back()[index_of(ArrivalFamily::erlang_hmm)];
  keep_first(fewer, states <= kThoroughStates ? 2 : 1);
  for (const Entrant& each : fewer) {
    for (ErlangHmm& model : with_one_more_stage(each.form.erlang_hmm(each.ascent.parameters())))
      models.push_back(std::move(model));
  }
  keep_at_random(models, 32, random_);
  // Each bit says whether a stage is the last of its gap.
  std::vector<int> lists(1 << (std::min(states, kThoroughStates) - 1));
  std::iota(lists.begin(), lists.end(), 0);
  keep_at_random(lists, is_wanted ? 40 : 8, random_);
  for (const int ends : lists) {
    std::vector<int> shapes{0};
    for (int k = 0; k < states; ++k) {
      ++shapes.back();
      if (k + 1 < states && (ends >> (k % (kThoroughStates - 1)) & 1)) shapes.push_back(0);
    }
    models.push_back(evenly_spread(std::move(shapes), sorted_sample_));
    if (states > kThoroughStates && models.size() >= 40) break;
  }
  models.push_back(evenly_spread({states}, sorted_sample_));
  if (renewal.states() > 0) models.push_back(as_erlang_hmm(renewal));
  Field field;
  for (const ErlangHmm& model : models)
    field.emplace_back(ArrivalForm{ArrivalFamily::erlang_hmm, states, model.shapes},
                       ArrivalForm::parameters(model));
  return field;
}

ArrivalSearch::Field ArrivalSearch::rate_starts(ArrivalFamily family, int states) {
  std::vector<ArrivalStream> streams =
      with_a_state_split(leaders_[states - 2][index_of(family)][0].stream(), family);
  keep_at_random(streams, states <= kThoroughStates ? 24 : 4, random_);
  if (states % 2 == 0 && states > 2) {
    for (const double gaps : {30.0, 1000.0})
      streams.push_back(
          with_two_paces(leaders_[states / 2 - 1][index_of(family)][0].stream(), gaps));
  }
  for (int k = 0; k < (family == ArrivalFamily::general ? 4 : 1) && states <= kThoroughStates; ++k)
    streams.push_back(random_stream(states, random_));
  const ArrivalForm form{family, states};
  Field field;
  for (const ArrivalStream& stream : streams)
    field.emplace_back(form, form.parameters(stream, 1e-4));
  return field;
}

void ArrivalSearch::grow(const ArrivalStream& renewal, bool is_wanted, int threads) {
  const int states = static_cast<int>(leaders_.size()) + 1;
  if (states > kMaxHiddenStates || (renewal.states() != 0 && renewal.states() != states))
    refuse("a start must have the new size, which is at most ", kMaxHiddenStates, ".");
  Team team(threads);
  const ArrivalStream scaled = faster(renewal, unit_), none;
  const bool is_general = family_ == ArrivalFamily::general;
  std::array<Field, 3> leaders;
  auto& [general, mmpp, erlang] = leaders;
  if (family_ == ArrivalFamily::mmpp || (is_general && states <= kThoroughStates))
    mmpp = raced(rate_starts(ArrivalFamily::mmpp, states), is_wanted && !is_general, team);
  if (family_ != ArrivalFamily::mmpp)
    erlang = raced(erlang_starts(states, is_general ? none : scaled, is_wanted), is_wanted, team);
  if (is_general) {
    const ArrivalForm form{family_, states};
    general = rate_starts(family_, states);
    if (renewal.states() > 0) general.emplace_back(form, form.parameters(scaled, 3e-3));
    for (const Field* simpler : {&mmpp, &erlang}) {
      for (std::size_t k = 0; k < simpler->size() && k < (states <= kThoroughStates ? 2u : 1u); ++k)
        general.emplace_back(form, form.parameters((*simpler)[k].stream(), 1e-3));
    }
    general = raced(std::move(general), is_wanted, team);
  }
  leaders_.push_back(std::move(leaders));
}

double ArrivalSearch::score(int states, int threads) const {
  Team team(threads);
  Field field = leaders_.at(states - 1)[index_of(family_)];
  keep_first(field, 1);
  for (std::size_t k = 1; k + 1 < samples_.size() && k < 3; ++k) {
    field[0].ascent.reopen();
    advance(field, samples_[k], 30, kRaceTolerance, team);
  }
  field[0].ascent.reopen();
  advance(field, samples_.back(), 0, kRaceTolerance, team);
  return field[0].ascent.value() * static_cast<double>(samples_.back().symbols.size());
}

/// A general process can be written in many ways, so an MMPP that is as good is preferred: its
/// rates can be read.
ArrivalFit ArrivalSearch::polished(int states, int threads) const {
  Team team(threads);
  const auto& leaders = leaders_.at(states - 1);
  Field field = leaders[index_of(family_)];
  const auto parameters = [](const Entrant& each) { return each.ascent.parameters().size(); };
  for (const ArrivalFamily simpler : {ArrivalFamily::mmpp, ArrivalFamily::erlang_hmm}) {
    const Field& others = leaders[index_of(simpler)];
    if (simpler != family_ && !others.empty()) field.push_back(others[0]);
  }
  for (std::size_t k = 0; k < samples_.size(); ++k) {
    const bool is_last = k + 1 == samples_.size();
    const auto size = static_cast<double>(samples_[k].symbols.size());
    // One that trails by less than the noise of its sample may yet lead on the next.
    const auto drop_stragglers = [&](double noise, std::size_t most) {
      const double least =
          field[0].ascent.value() - noise * static_cast<double>(parameters(field[0])) / size;
      std::size_t seen = 0;
      std::erase_if(field, [&](const Entrant& each) {
        return each.ascent.value() < least || (each.form.family == family_ && ++seen > most);
      });
    };
    for (Entrant& each : field) each.ascent.reopen();
    const double tolerance = is_last ? kFinalTolerance : std::min(kRaceTolerance, 0.02 / size);
    advance(field, samples_[k], is_last ? 10 : 40, tolerance, team);
    if (k == 0 && jury_) continue;  // this sample is too small to judge by
    drop_stragglers(is_last ? 0.1 : 1, is_last ? 1 : 3);
    advance(field, samples_[k], is_last ? kMostIterations : 200, tolerance, team);
    drop_stragglers(k == 0 ? 2 : 0.5, 3);
  }
  const auto is_readable = [&](const Entrant& each) {
    return each.form.family == ArrivalFamily::mmpp &&
           each.ascent.value() > field[0].ascent.value() - 3 * kFinalTolerance;
  };
  const auto found = std::ranges::find_if(field, is_readable);
  Field best{found == field.end() ? field[0] : *found};
  const bool converged = best[0].ascent.converged();
  const std::size_t size = samples_.back().symbols.size();
  if (finest_ && states <= (size <= kJurySample ? kThoroughStates : kFinestStates)) {
    best[0].ascent.reopen();
    advance(best, *finest_, 12, 1e-7 / static_cast<double>(size), team);
  }
  return {faster(best[0].stream(), 1 / unit_), best[0].ascent.iterations(), converged};
}

}  // namespace phasetype
