#pragma once

// The arrival process of the highest likelihood, a state at a time. Starts race on a sample of the
// trace and a coarse grid, and the leaders go on with ever more of it.

#include <array>
#include <optional>

#include "arrivals/map_objectives.hpp"
#include "fitting/portable_random.hpp"

namespace phasetype {

struct ArrivalFit {
  /// In the unit of the gaps.
  ArrivalStream stream;
  int iterations;
  bool converged;
};

class ArrivalSearch {
 public:
  /// The gaps are positive, and are not kept. It starts with one state.
  ArrivalSearch(std::span<const double> gaps, ArrivalFamily family, std::uint64_t seed);

  /// Adds a state. `renewal` is a further start of the new size, if it has any states. For the
  /// Erlang family, its states are one Erlang distribution after another. Unless the size
  /// `is_wanted`, it is only a step on the way, and gets less care.
  void grow(const ArrivalStream& renewal, bool is_wanted, int threads);

  /// The best process of this size so far, on all the gaps: its log-likelihood, but for a constant.
  double score(int states, int threads) const;
  ArrivalFit polished(int states, int threads) const;

 private:
  struct Entrant {
    Entrant(const ArrivalForm& own, const std::vector<double>& parameters)
        : form(own), ascent(parameters) {}

    ArrivalForm form;
    Ascent ascent;
    /// Its log-likelihood per gap on `jury_`, the larger sample that ranks the entrants.
    double standing = 0;

    ArrivalStream stream() const { return form.stream(ascent.parameters()); }
  };
  using Field = std::vector<Entrant>;

  /// Leaves the best first.
  static void advance(Field& field, const RoundedGaps& gaps, int iterations, double tolerance,
                      Team& team);
  void rank_on_more(Field& field, Team& team) const;
  Field raced(Field field, bool is_wanted, Team& team) const;
  Field erlang_starts(int states, const ArrivalStream& renewal, bool is_wanted);
  Field rate_starts(ArrivalFamily family, int states);

  ArrivalFamily family_;
  double unit_;
  Random random_;
  std::vector<double> sorted_sample_;
  /// The race's sample first, and the whole trace last.
  std::vector<RoundedGaps> samples_;
  /// For a long trace, the sample that ranks the entrants; for a short one, all on the finest grid.
  std::optional<RoundedGaps> jury_, finest_;
  /// For each size from one state on, the leaders of each family.
  std::vector<std::array<Field, 3>> leaders_;
};

}  // namespace phasetype
