// Each kernel's share of one core's peak arithmetic, or of its memory rate: make kernels.
//
// The peak is that of a loop of independent multiply-adds, which count as two operations. A
// kernel's operations are counted from its formulas: padding, zeros of a band, divisions' length
// and integer work are not counted, so they lower its share. Kernel and peak are timed in turns.

#include "simd/kernels.hpp"

#include <bit>
#include <chrono>
#include <cstdio>
#include <functional>
#include <numeric>

#include "bayes/service_data.hpp"
#include "distributions/uniformization.hpp"
#include "fitting/estep_chain.hpp"
#include "fitting/estep_laplace_inversion.hpp"
#include "runtime/underflow.hpp"
#include "simd/dispatch.hpp"
#include "traces/summary.hpp"

namespace phasetype {
namespace {

#if defined(__AVX512F__)
constexpr int kWidth = 8;
#elif defined(__AVX__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif
using Wider = double __attribute__((vector_size(8 * kWidth)));
using Job = std::function<void()>;
using Doubles = AlignedVector<double>;

/// Operations in the kernels' logarithm and exponential.
constexpr double kLog = 27, kExp = 33;
volatile double sink = 0.5;

void multiply_adds() {
  Wider sums[12];
  const double factor = sink * 1e-30;
  for (Wider& sum : sums) sum = Wider{} + sink;
  for (int i = 0; i < 10'000; ++i) {
#pragma GCC unroll 12
    for (Wider& sum : sums) sum = sum * factor + 0.5;
  }
  for (const Wider& sum : sums) sink = sum[0];
}

double seconds(const Job& job) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  for (int runs = 16;; runs += 16) {
    for (int run = 0; run < 16; ++run) job();
    const std::chrono::duration<double> spent = Clock::now() - start;
    if (spent.count() > 0.01) return spent.count() / runs;
  }
}

void report(const char* name, double work, const Job& job, const char* unit = "Gflop/s",
            double peak_work = 240'000.0 * kWidth, const Job& peak_job = multiply_adds) {
  double rate = 0, peak = 0;
  for (int turn = 0; turn < 7; ++turn) {
    peak = std::max(peak, peak_work / seconds(peak_job) / 1e9);
    rate = std::max(rate, work / seconds(job) / 1e9);
  }
  std::printf("%-44s%6.1f of %5.1f %-8s%4.0f%%\n", name, rate, peak, unit, 100 * rate / peak);
}

Doubles rising(std::size_t count, double first, double last) {
  Doubles values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = first + (last - first) * i / count;
  return values;
}

void products() {
  for (const auto& [name, p] : {std::pair("dense product, 8 phases", 8),
                                {"dense product, 32 phases", 32},
                                {"dense product, 128 phases", 128}}) {
    Matrix<double> a(p, p), out(p, p);
    report(name, 2.0 * p * p * p, [&] { kernels().add_product(out.out(), a.view(), a.view(), 1); });
  }
  constexpr int kRows = 20, kColumns = 400;
  std::vector<std::size_t> starts;
  std::vector<SparseEntry<double>> entries;
  for (int i = 0; i <= kRows * kRows; ++i) {
    if (i % kRows == 0) starts.push_back(i);
    entries.push_back({i % kRows, 0.5});
  }
  Doubles in(kRows * kColumns), out(in.size());
  const SparsePass pass{starts.data(), entries.data(), kRows, in.data(), out.data(), kColumns, 1};
  report("Kronecker factor, 20 phases by 400", 2.0 * kRows * kRows * kColumns,
         [&] { kernels().add_sparse_product(pass); });
}

void scan() {
  Stream stream({1, 2}, 0);
  Doubles values(1 << 25);
  for (double& value : values) value = stream.exponential();
  constexpr std::size_t kPart = 1 << 21;
  std::size_t turn = 0;
  const auto next = [&] { return values.data() + ++turn % 16 * kPart; };
  const Job read = [&] {
    const auto* part = reinterpret_cast<const Wider*>(next());
    Wider sums[4] = {};
    for (std::size_t i = 0; i < kPart / kWidth; i += 4) {
      for (int k = 0; k < 4; ++k) sums[k] += part[i + k];
    }
    sink = (sums[0] + sums[1] + sums[2] + sums[3])[0];
  };
  const Job summarize = [&] { Summary().add({next(), kPart}, {}, 1); };
  report("summary, from memory", 8.0 * kPart, summarize, "GB/s", 8.0 * kPart, read);
}

void chains() {
  const Doubles times = rising(256, 0.01, 30);
  const Sample sample{{times.begin(), times.end()}, std::vector(times.size(), 1.0)};
  for (const auto& [name, p] : {std::pair("chain E-step, 8 phases at 256 points", 8),
                                {"chain E-step, 32 phases at 256 points", 32}}) {
    const Doubles rates = rising(p, 0.5, 30);
    const Chain chain{std::vector(p, 1.0 / p), {rates.begin(), rates.end()}};
    const int exponent = step_exponent(rates.back()) - 1;
    const double product = 3.0 * p * p + 2 * p, terms = p + ChainEStep::kFullPrecision;
    double work = terms * 6.0 * p * p + locate(times.back(), exponent).levels() * p * product / 2;
    for (const double time : times) {
      const auto whole = static_cast<std::uint64_t>(std::ldexp(time, -exponent));
      const double horner = whole >= 2u * p ? ChainEStep::kFullPrecision + 1 : terms;
      work += std::popcount(whole) * product + 4 * p * horner + 6 * p + kLog;
    }
    ChainEStep estep;
    ChainSums sums;
    report(name, work, [&] { sink = estep.run(chain, sample, sums); });
  }
}

void contours() {
  const Doubles times = rising(48, 0.01, 30);
  const Observations observations({{times.begin(), times.end()}, std::vector(times.size(), 1.0)});
  for (const auto& [name, p] : {std::pair("contour E-step, 8 phases at 48 points", 8),
                                {"contour E-step, 32 phases at 48 points", 32}}) {
    const Doubles rates = rising(p, 0.5, 30);
    const Chain chain{std::vector(p, 1.0 / p), {rates.begin(), rates.end()}};
    const Contour contour(observations.seen.exact.times, p, 1e-8);
    const ContourLikelihood likelihood(observations.seen, p, 1e-8);
    ContourLikelihood::Work work;
    ChainSums sums;
    report(name, 4.0 * contour.table.size() + 12.0 * p * contour.nodes.size(),
           [&] { sink = likelihood.evaluate(chain, work, sums).loglik; });
  }
}

void points() {
  constexpr std::size_t kCount = 1024;
  constexpr int kTerms = 20, kBranches = 4;
  const Doubles times = rising(kCount, 0.1, 1), ones(kCount, 1);
  Doubles work(kCount), sums(kCount);
  CellPass cell{ones.data(), kTerms,      times.data(), ones.data(), kCount, 1,
                0,           work.data(), sums.data(),  0,           0,      0};
  report("points of a cell, 20 terms", kCount * (4 * kTerms + kLog + 8),
         [&] { kernels().cell(cell); });
  const MixturePass mixture{kBranches,    times.data(),
                            times.data(), times.data(),
                            times.data(), times.data(),
                            ones.data(),  kCount,
                            work.data(),  1,
                            sums.data(),  sums.data() + kBranches};
  report("mixture E-step, 4 branches", kCount * (kBranches * (kExp + 11) + kLog + 4),
         [&] { sink = kernels().mixture(mixture); });

  std::vector<bayes::Group> groups;
  for (const double time : times) groups.push_back({time, std::log(time), 1});
  const bayes::ServiceData values(groups);
  const CountedTimes view = values.view();
  Matrix<double> densities(kBranches + 1, kCount);
  double* const rows[] = {densities[0], densities[1], densities[2], densities[3]};
  const DensityTable table{kBranches, ones.data(), rows, densities[kBranches]};
  report("sampler: densities", kBranches * kCount * 26.0, [&] {
    for (double* row : rows) kernels().fill_row(view, {0, 2, 1, nullptr, row});
  });
  report("sampler: likelihood, 4 components", kCount * (2 * kBranches + 3.0),
         [&] { sink = kernels().weigh(view, table).log_sum; });
  LaneStreams streams;
  Stream stream({3, 4}, 0);
  for (auto& words : streams.words) std::ranges::generate(words, [&] { return stream.bits(); });
  BranchSums members[kBranches];
  report("sampler: allocations, 4 components", kCount * (2 * kBranches + 3.0),
         [&] { kernels().allocate(view, table, 0, streams, members); });
}

void queues() {
  constexpr int kPhases = 8;
  constexpr std::size_t kLevels = 256, kStride = kLevels + 2 * kMaxLanes;
  const Doubles shares(kPhases, 0.1), in(kPhases * kStride, 0.1);
  Doubles out(in.size()), served(kStride);
  std::vector<std::size_t> starts(kPhases + 1);
  std::iota(starts.begin(), starts.end(), 0);
  const std::vector<SparseEntry<double>> jumps(kPhases, {0, 0.1});
  const LevelPass pass{kPhases,
                       kLevels,
                       kStride,
                       starts.data(),
                       jumps.data(),
                       shares.data(),
                       shares.data(),
                       shares.data(),
                       0.1,
                       in.data() + kMaxLanes,
                       out.data() + kMaxLanes,
                       served.data()};
  report("busy period's step, 8 phases by 256", 10.0 * kPhases * kLevels,
         [&] { sink = kernels().levels(pass); });

  const Doubles shapes(4, 64), weights(4, 0.25);
  const ErlangQueue queue{4, weights.data(), shares.data(), shapes.data(), 0, 5, 0.5, -1};
  TransformPass transform{};
  for (auto& part : transform.s) std::ranges::fill(part, 1);
  report("wait's transform, 4 branches of shape 64", kMaxLanes * (4 * (60 + 6 * 24) + 30.0),
         [&] { kernels().delay_transform(queue, Delay::waiting, transform); });
}

}  // namespace
}  // namespace phasetype

int main() {
  using namespace phasetype;
  const UnderflowMode mode(Underflow::to_zero);
  std::printf("%s kernels, one core\n", kernels().name);
  for (const auto& group : {products, scan, chains, contours, points, queues}) group();
}
