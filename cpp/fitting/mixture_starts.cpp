#include "fitting/mixture_starts.hpp"

#include <cmath>
#include <numeric>

namespace phasetype {
namespace {

using Branch = HyperErlang::Branch;

/// `cuts` are positions among the nodes, which crowd where the data have structure but reach far
/// into both tails, so slices do too.
HyperErlang on_slices(const Shapes& shapes, const Sample& sample, const std::vector<double>& cuts) {
  HyperErlang mixture;
  mixture.branches.reserve(shapes.size());
  double total = 0;
  for (std::size_t b = 0; b < shapes.size(); ++b) {
    double weight = 0, sum = 0;
    const std::size_t first = std::min(static_cast<std::size_t>(cuts[b]), sample.size() - 1);
    for (std::size_t n = first; n == first || static_cast<double>(n) < cuts[b + 1]; ++n) {
      weight += sample.weights[n];
      sum += sample.weights[n] * sample.times[n];
    }
    mixture.branches.push_back({weight, shapes[b], sum / weight});
    total += weight;
  }
  for (Branch& branch : mixture.branches) branch.weight /= total;
  return mixture;
}

void add_shapes(int left, int most, bool ordered, Shapes& shapes, std::vector<Shapes>& all) {
  if (left == 0) all.push_back(shapes);
  for (int shape = std::min(left, most); shape > 0; --shape) {
    shapes.push_back(shape);
    add_shapes(left - shape, ordered ? most : shape, ordered, shapes, all);
    shapes.pop_back();
  }
}

/// A new branch. Its weight is a fifth of the sample's weight within a factor of two of `mean`.
Branch branch_at(double mean, int shape, const Sample& sample) {
  double near = 0;
  for (std::size_t n = 0; n < sample.size(); ++n) {
    if (sample.times[n] > mean / 2 && sample.times[n] < 2 * mean) near += sample.weights[n];
  }
  return {std::max(0.2 * near, 1e-6), shape, mean};
}

}  // namespace

std::vector<Shapes> all_shapes(int phases, bool ordered) {
  std::vector<Shapes> all;
  Shapes shapes;
  add_shapes(phases, phases, ordered, shapes, all);
  return all;
}

Shapes random_shapes(int phases, int branches, Random& random) {
  Shapes shapes(branches, 1);
  std::vector<int> tickets(branches);  // a Polya urn, so that one long branch is likely too
  std::iota(tickets.begin(), tickets.end(), 0);
  for (int placed = branches; placed < phases; ++placed) {
    tickets.push_back(tickets[random.below(placed)]);
    ++shapes[tickets.back()];
  }
  return shapes;
}

Shapes shuffled(Shapes shapes, Random& random) {
  for (auto i = static_cast<int>(shapes.size()); i > 1; --i)
    std::swap(shapes[i - 1], shapes[random.below(i)]);
  return shapes;
}

/// Evenly in the square root of the weight: between equal shares and equal numbers of nodes.
HyperErlang on_even_slices(const Shapes& shapes, const Sample& sample) {
  double total = 0, passed = 0;
  for (double weight : sample.weights) total += std::sqrt(weight);
  std::vector<double> cuts(1);
  cuts.reserve(shapes.size() + 1);
  const double scale = static_cast<double>(shapes.size()) / total;
  for (std::size_t n = 0; cuts.size() < shapes.size() && n < sample.size(); ++n) {
    passed += std::sqrt(sample.weights[n]) * scale;
    while (cuts.size() < shapes.size() && passed > static_cast<double>(cuts.size())) {
      cuts.push_back(static_cast<double>(n) + 0.5);
    }
  }
  cuts.resize(shapes.size() + 1, static_cast<double>(sample.size()));
  return on_slices(shapes, sample, cuts);
}

HyperErlang on_random_slices(const Shapes& shapes, const Sample& sample, Random& random) {
  const auto nodes = static_cast<double>(sample.size());
  std::vector<double> cuts{0, nodes};
  while (cuts.size() <= shapes.size()) cuts.push_back(random.uniform() * nodes);
  std::ranges::sort(cuts);
  return on_slices(shapes, sample, cuts);
}

std::vector<HyperErlang> lengthened(const HyperErlang& fitted) {
  std::vector<HyperErlang> starts(fitted.size(), fitted);
  for (int b = 0; b < fitted.size(); ++b) ++starts[b].branches[b].shape;
  return starts;
}

std::vector<HyperErlang> with_new_branch(const HyperErlang& fitted, const Sample& sample) {
  const std::vector<Branch>& old = fitted.branches;
  std::vector<double> means{old.front().mean / 5,
                            std::max(3 * old.back().mean, sample.times.back() / 2)};
  if (sample.times.front() < old.front().mean / 30) means.push_back(sample.times.front());
  for (int b = 1; b < fitted.size(); ++b)
    means.push_back(std::sqrt(old[b - 1].mean) * std::sqrt(old[b].mean));
  std::vector<HyperErlang> starts(means.size(), fitted);
  for (std::size_t k = 0; k < means.size(); ++k)
    starts[k].branches.push_back(branch_at(means[k], 1, sample));
  return starts;
}

HyperErlang with_idle_branch(HyperErlang fitted) {
  fitted.branches.push_back({0, 1, fitted.branches.back().mean});
  return fitted;
}

HyperErlang rearranged(HyperErlang fitted, const Sample& sample, Random& random) {
  std::vector<Branch>& branches = fitted.branches;
  int from = random.below(fitted.size());
  for (int b = 0; b < fitted.size(); ++b) {
    if (branches[b].weight < 1e-9 && random.uniform() < 0.7) from = b;
  }
  const Branch donor = branches[from];
  // The donor gives up `gift` of its phases, and more often few than many.
  const auto gift = random.uniform() < 0.25
                        ? donor.shape
                        : static_cast<int>(std::pow(donor.shape + 1, random.uniform()));
  branches[from].shape -= gift;
  const double use = random.uniform();
  if (use < 0.55 && fitted.size() > 1) {
    const int step = use < 0.3     ? 1 + random.below(fitted.size() - 1)
                     : use < 0.425 ? 1
                                   : fitted.size() - 1;
    Branch& taker = branches[(from + step) % fitted.size()];
    taker.shape += gift;
    if (gift == donor.shape && use >= 0.3 && donor.weight > 0) {  // neighbours merge
      taker.mean = std::lerp(taker.mean, donor.mean, donor.weight / (taker.weight + donor.weight));
      taker.weight += donor.weight;
    }
  } else if (use < 0.75 && gift < donor.shape) {  // the branch splits
    const double apart = std::exp((random.below(2) - 0.5) / std::sqrt(donor.shape));
    branches[from] = {donor.weight / 2, donor.shape - gift, donor.mean / apart};
    branches.push_back({donor.weight / 2, gift, donor.mean * apart});
  } else {
    branches.push_back(branch_at(random.pick(sample.times), gift, sample));
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.shape == 0; });
  for (Branch& branch : branches) branch.weight = std::max(branch.weight, 1e-6);
  return fitted;
}

}  // namespace phasetype
