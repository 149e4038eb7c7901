// Starting points for the fit of a Markovian arrival process (D0, D1), or of an Erlang hidden
// Markov model. Most are made from the best fit with fewer states, by copying a state and giving
// the two copies different speeds. The diagonal of D0 is then set so that the rows of D0 + D1 sum
// to zero.

#include "arrivals/map_starts.hpp"

#include <numeric>

namespace phasetype {
namespace {

/// With a copy of row and column `state` at the end. The copy takes `share` of what enters.
Dense with_twin(const Dense& rates, int state, double share) {
  const int size = rates.rows();
  Dense result(size + 1, size + 1);
  for (int i = 0; i <= size; ++i) {
    std::copy_n(rates[i < size ? i : state], size, result[i]);
    result[i][size] = share * result[i][state];
    result[i][state] *= 1 - share;
  }
  return result;
}

/// The twins return to themselves, and only seldom to each other.
void keep_apart(Dense& rates, int state) {
  const int twin = rates.rows() - 1;
  for (const auto& [i, other] : {std::pair{state, twin}, {twin, state}}) {
    const double both = rates[i][i] + rates[i][other];
    rates[i][i] = 0.98 * both, rates[i][other] = 0.02 * both;
  }
}

Dense without_diagonal(Dense rates) {
  for (int i = 0; i < rates.rows(); ++i) rates[i][i] = 0;
  return rates;
}

ArrivalStream balanced(Dense D0, Dense D1) {
  D0 = without_diagonal(std::move(D0));
  const std::vector<double> silent = row_sums(D0), arriving = row_sums(D1);
  for (int i = 0; i < D0.rows(); ++i) D0[i][i] = -silent[i] - arriving[i];
  return {std::move(D0), std::move(D1)};
}

void scale_row(Dense& rates, int i, double factor) {
  for (int j = 0; j < rates.columns(); ++j) rates[i][j] *= factor;
}

}  // namespace

std::vector<ArrivalStream> with_a_state_split(const ArrivalStream& stream, ArrivalFamily family) {
  const int twin = stream.states();
  const Dense silent = without_diagonal(stream.D0);
  std::vector<ArrivalStream> result;
  for (int state = 0; state < twin; ++state) {
    const double own = stream.D1[state][state], rate = -stream.D0[state][state];
    for (const bool is_apart : {false, true}) {
      if (is_apart && own < 0.5 * rate) continue;
      Dense D0 = with_twin(silent, state, 0.5), D1 = with_twin(stream.D1, state, 0.5);
      if (is_apart) keep_apart(D1, state);
      if (family == ArrivalFamily::mmpp) {
        D1[state][state] = D1[twin][twin] = own;
        D0[state][twin] = D0[twin][state] = (is_apart ? 0.01 : 0.5) * rate;
        D1[state][twin] = D1[twin][state] = 0;
      }
      const double factor = is_apart ? 1.3 : 2;
      scale_row(D1, state, 1 / factor), scale_row(D1, twin, factor);
      result.push_back(balanced(std::move(D0), std::move(D1)));
    }
    if (family == ArrivalFamily::mmpp) continue;
    Dense D0 = with_twin(silent, state, 0.8), D1 = with_twin(stream.D1, state, 0.8);
    D0.clear(twin), D1.clear(twin);
    D0[twin][state] = 3 * rate;
    scale_row(D0, state, 1.4), scale_row(D1, state, 1.4);
    result.push_back(balanced(std::move(D0), std::move(D1)));
  }
  return result;
}

ArrivalStream with_two_paces(const ArrivalStream& stream, double gaps) {
  const int size = stream.states();
  Dense D0(2 * size, 2 * size), D1 = D0;
  for (int i = 0; i < 2 * size; ++i) {
    const int first = i < size ? 0 : size;
    std::copy_n(stream.D0[i - first], size, D0[i] + first);
    std::copy_n(stream.D1[i - first], size, D1[i] + first);
    scale_row(D0, i, first ? 1.3 : 0.77), scale_row(D1, i, first ? 1.3 : 0.77);
    D0[i][(i + size) % (2 * size)] = 1 / gaps;
  }
  return balanced(std::move(D0), std::move(D1));
}

ArrivalStream random_stream(int states, Random& random) {
  Dense D0(states, states), D1 = D0;
  const double spread = 1 + 4 * random.uniform();
  for (int i = 0; i < states; ++i) {
    const double rate = std::exp(spread * (random.uniform() - 0.4));
    for (int j = 0; j < states; ++j) {
      D0[i][j] = rate * std::pow(random.uniform(), states + 2);
      D1[i][j] = rate * (std::pow(random.uniform(), states + 2) + (i == j) * random.uniform());
    }
  }
  return balanced(std::move(D0), std::move(D1));
}

std::vector<ErlangHmm> with_one_more_stage(const ErlangHmm& model) {
  std::vector<ErlangHmm> result;
  for (int state = 0; state < model.P.rows(); ++state) {
    ++result.emplace_back(model).shapes[state];
    for (const double factor : {1.3, 0.15, 4.0}) {
      const bool is_apart = factor == 1.3;
      if (is_apart && model.P[state][state] < 0.5) continue;
      ErlangHmm& more = result.emplace_back(model);
      more.shapes.push_back(1);
      more.means.push_back(model.means[state] * factor);
      more.P = with_twin(model.P, state, is_apart ? 0.5 : 0.15);
      if (is_apart) keep_apart(more.P, state), more.means[state] /= factor;
    }
  }
  return result;
}

ErlangHmm evenly_spread(std::vector<int> shapes, std::span<const double> sorted_gaps) {
  const auto size = static_cast<int>(shapes.size());
  ErlangHmm model{std::move(shapes), {}, Dense(size, size)};
  for (int i = 0; i < size; ++i) {
    const std::size_t first = sorted_gaps.size() * i / size,
                      end = std::max(sorted_gaps.size() * (i + 1) / size, first + 1);
    model.means.push_back(std::accumulate(&sorted_gaps[first], sorted_gaps.data() + end, 0.0) /
                          static_cast<double>(end - first));
    for (int j = 0; j < size; ++j) model.P[i][j] = 0.5 / size + 0.5 * (i == j);
  }
  return model;
}

}  // namespace phasetype
