#pragma once

#include <algorithm>

namespace phasetype {

/// Whether the quantile at which the cdf (if `lower`) or the sf is `level` lies in the mass at
/// zero, to within rounding. `atom` is P(X = 0), and `positive` is P(X > 0).
///
/// Both are computed, and so are a few roundings off: a load of 0.5 may leave the atom
/// 0.4999999999999996. A small atom is often 1 minus a load, whose error is absolute, but the
/// slack stays a small share of the atom, so that a model without one has none.
inline bool inside_atom(bool lower, double level, double atom, double positive) {
  constexpr double kRoundings = 1e-14, kShareOfAtom = 1e-9;
  if (atom <= 0.5) {
    atom += std::min(kRoundings, kShareOfAtom * atom);
    return lower ? level <= atom : level >= 1 - atom;
  }
  positive -= 2 * kRoundings * positive;
  return lower ? level <= 1 - positive : level >= positive;
}

}  // namespace phasetype
