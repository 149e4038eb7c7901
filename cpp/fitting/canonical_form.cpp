// The canonical form of an acyclic phase-type distribution (Cumani 1982), and its Coxian form.
//
// Write G_k for the sum of the k fastest phases. A canonical chain is a mixture of G_1, ..., G_p.
// The conversion follows from one identity: for mu <= lambda, an exponential time of rate mu is one
// of rate lambda, followed with probability 1 - mu / lambda by another of rate mu. In Laplace
// transforms,
//
//   mu / (mu + s) = lambda / (lambda + s) (mu / lambda + (1 - mu / lambda) mu / (mu + s)).
//
// The Coxian form is the chain in reverse. It starts in the chain's last phase, and exits after the
// chain's phase i with the probability alpha_i / (alpha_1 + ... + alpha_i).
//
// Shapes: a chain has p entry probabilities and p rates. Cost: O(p^3) from a dense model.

#include "fitting/canonical_form.hpp"

#include <algorithm>
#include <functional>

namespace phasetype {
namespace {

/// Weights of G_0 (no time at all), G_1, ...
using ChainWeights = std::vector<double>;

/// Puts `rate` among the descending `rates`, and returns how many are faster.
std::size_t insert_rate(std::vector<double>& rates, double rate) {
  const auto at = std::upper_bound(rates.begin(), rates.end(), rate, std::greater{});
  const auto faster = static_cast<std::size_t>(at - rates.begin());
  rates.insert(at, rate);
  return faster;
}

/// The same distribution, over the rates after the insertion.
void rebase(ChainWeights& mixture, const std::vector<double>& rates, std::size_t faster) {
  mixture.push_back(0);
  for (std::size_t k = rates.size() - 1; k > faster; --k) {
    mixture[k + 1] += mixture[k] * ((rates[faster] - rates[k]) / rates[faster]);
    mixture[k] *= rates[k] / rates[faster];
  }
}

/// The distribution with the new phase added to it, over the rates after the insertion.
ChainWeights delayed(const ChainWeights& mixture, const std::vector<double>& rates,
                     std::size_t faster) {
  ChainWeights result(mixture.size() + 1);
  double carried = 0;
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    carried += mixture[k];
    const double rate = rates[std::min(k, faster)];
    result[k + 1] = carried * (rates[faster] / rate);
    carried *= (rate - rates[faster]) / rate;
  }
  return result;
}

Chain to_chain(const ChainWeights& mixture, const std::vector<double>& rates) {
  return {{mixture.rbegin(), mixture.rend() - 1}, {rates.rbegin(), rates.rend()}};
}

bool is_bidiagonal(const Model& model) {
  const Band band = model.band();
  return band.below == 0 && band.above <= 1;
}

}  // namespace

double Chain::mean() const {
  double sum = 0, passing = 0;
  for (int i = 0; i < phases(); ++i) sum += (passing += alpha[i]) / rates[i];
  return sum;
}

Model Chain::model() const {
  Model result(phases());
  result.alpha = alpha;
  for (int i = 0; i + 1 < phases(); ++i) result.jumps[i][i + 1] = rates[i];
  result.exits.back() = rates.back();
  return result;
}

Model Chain::coxian() const {
  Model result(phases());
  double before = 0;
  for (int i = 0; i < phases(); ++i) {
    const int mirror = phases() - 1 - i;
    const double passing = before + alpha[i];
    result.exits[mirror] = passing > 0 ? rates[i] * (alpha[i] / passing) : rates[i];
    if (before > 0) result.jumps[mirror][mirror + 1] = rates[i] * (before / passing);
    before = passing;
  }
  result.alpha[0] = before;
  return result;
}

std::optional<Chain> as_chain(const Model& model) {
  if (!is_bidiagonal(model)) return {};
  Chain chain{model.alpha, {}};
  for (int i = 0; i < model.phases(); ++i) {
    if (i + 1 < model.phases() && model.exits[i] > 0) return {};
    chain.rates.push_back(model.rate(i));
  }
  return chain;
}

std::optional<Chain> as_reversed_chain(const Model& model) {
  if (!is_bidiagonal(model)) return {};
  const int p = model.phases();
  Chain chain{std::vector<double>(p), std::vector<double>(p)};
  double reached = model.alpha[0];
  for (int i = 0; i < p; ++i) {
    if (i > 0 && model.alpha[i] > 0) return {};
    const double rate = chain.rates[p - 1 - i] = model.rate(i);
    chain.alpha[p - 1 - i] = reached * (model.exits[i] / rate);
    if (i + 1 < p) reached *= model.jumps[i][i + 1] / rate;
  }
  return chain;
}

std::optional<Chain> canonical_form(const Model& model) {
  const int p = model.phases();
  std::vector<double> rates;
  std::vector<ChainWeights> from(p);  // the time to absorption from each phase that is done
  const auto ready = [&](int i) {
    for (int j = 0; j < p; ++j) {
      if (model.jumps[i][j] > 0 && from[j].empty()) return false;
    }
    return from[i].empty();
  };
  const auto mix = [&](const double* weights, double scale) {
    ChainWeights mixture(rates.size() + 1);
    for (int j = 0; j < p; ++j) {
      if (weights[j] == 0) continue;
      for (std::size_t k = 0; k < mixture.size(); ++k)
        mixture[k] += weights[j] / scale * from[j][k];
    }
    return mixture;
  };
  for (int done = 0; done < p; ++done) {
    int i = p - 1;
    while (i >= 0 && (!from[i].empty() || !ready(i))) --i;
    if (i < 0) return {};
    const double rate = model.rate(i);
    ChainWeights after = mix(model.jumps[i], rate);
    after[0] = model.exits[i] / rate;
    const std::size_t faster = insert_rate(rates, rate);
    for (ChainWeights& mixture : from) {
      if (!mixture.empty()) rebase(mixture, rates, faster);
    }
    from[i] = delayed(after, rates, faster);
  }
  return to_chain(mix(model.alpha.data(), 1), rates);
}

Chain canonical_form(const Chain& chain) {
  return std::ranges::is_sorted(chain.rates) ? chain : *canonical_form(chain.model());
}

Chain with_phase(Chain canonical, double rate) {
  std::vector<double> rates(canonical.rates.rbegin(), canonical.rates.rend());
  ChainWeights mixture{0};
  mixture.insert(mixture.end(), canonical.alpha.rbegin(), canonical.alpha.rend());
  rebase(mixture, rates, insert_rate(rates, rate));
  return to_chain(mixture, rates);
}

}  // namespace phasetype
