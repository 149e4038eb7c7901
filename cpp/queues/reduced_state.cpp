// The wait at many servers, on the reduced states of queues/reduced_state.hpp, which gives the
// differential equations of the offered wait. This file integrates them by Keller's box scheme. On
// a cell of the width h, that scheme replaces y' = y M by
//
//   (y_far - y_near) / h = mean M,   mean = (y_near + y_far) / 2,
//
// so each cell needs inverses of the form (2 / h - M)^-1.
//
// Shapes: Psi has a row for each kept state of c busy servers, and a column for each pair of an
// arrival phase and a state of c - 1. Cost: two inverses a cell.

#include "queues/reduced_state.hpp"

#include <cmath>

#include "runtime/interrupt.hpp"

namespace phasetype {
namespace {

/// (shift - generator)^-1.
Dense shifted_inverse(Dense generator, double shift, Team& team) {
  for (int i = 0; i < generator.rows(); ++i) generator[i][i] -= shift;
  return mean_times(std::move(generator), team);
}

/// From the rates g at the near edge of a cell to their mean over it, and from that to the mean
/// rate of the arrivals who find the offered wait there.
struct BoxCell {
  Dense to_mean, found;
};

}  // namespace

QueueModel reduced_model(const ReducedTime& gaps, const ReducedTime& service,
                         const std::vector<double>& costs, int servers, int states) {
  const int phases = static_cast<int>(gaps.alpha.size());
  const Servers source(gaps.alpha, gaps.T, gaps.exits, std::vector(phases - 1, 1.0), 1, phases);
  return {.arrivals = source.busy(1),
          .servers = Servers(service.alpha, service.T, service.exits, costs, servers, states),
          .count = servers,
          .reduced = true};
}

Occupancy offered_wait(const QueueModel& queue, int lowest, std::span<const double> widths,
                       std::span<const double> staying, Team& team) {
  const Pool busy = queue.servers.busy(queue.count);
  const Pool& arrivals = queue.arrivals;
  const Sparse same = identity(busy.starts.rows());
  const Sparse drift = kronecker(arrivals.moves, same),
               renewal = kronecker(arrivals.ends * arrivals.starts, same),
               ends = kronecker(arrivals.starts, busy.ends),
               joins = kronecker(arrivals.ends, busy.starts);
  Dense arriving(drift.rows(), 1);
  const Dense rates = as_dense(arrivals.ends);
  for (int i = 0; i < arrivals.size(); ++i) arriving[i * same.rows()][0] = rates[i][0];

  std::vector<BoxCell> cells(widths.size());
  Dense psi(busy.size(), drift.rows());
  conserve(psi);
  for (std::size_t k = widths.size(); k-- > 0;) {
    checkpoint();
    const double shift = 2 / widths[k];
    const Sparse idle = drift + (1 - staying[k]) * renewal, lifts = staying[k] * joins;
    Dense falling = lifts * psi, into = busy.moves * psi;
    add(falling, idle);
    add(into, psi, shift), add(into, ends);
    conserve(falling, 0), conserve(into, shift);
    const Dense mean = multiply(into, shifted_inverse(std::move(falling), shift, team), team);
    Dense rising = mean * lifts, out = mean * idle;
    add(rising, busy.moves);
    add(out, mean, shift), add(out, ends);
    Dense inverse = shifted_inverse(std::move(rising), shift, team);
    psi = multiply(inverse, out, team);
    conserve(psi);
    cells[k] = {shift * std::move(inverse), multiply(mean, arriving, team)};
  }

  Occupancy all = levels_with_a_free_server(queue, lowest, std::move(psi), team);
  Dense crossing = all.found[0] * busy.starts;
  for (std::size_t k = 0; k < widths.size(); ++k) {
    const Dense mean = multiply(crossing, cells[k].to_mean, team);
    all.time.push_back(widths[k] * mean[0][0]);
    all.arrivals.push_back(widths[k] * multiply(mean, cells[k].found, team)[0][0]);
    crossing = -1 * std::move(crossing);
    add(crossing, mean, 2);
    if (std::abs(crossing[0][0]) < 1e100) continue;
    crossing = 1e-100 * std::move(crossing);
    for (std::vector<double>* each : {&all.time, &all.arrivals}) {
      for (double& value : *each) value *= 1e-100;
    }
  }
  return all;
}

std::vector<double> waits_ending(const QueueModel& queue, const Occupancy& levels, double leaving,
                                 std::span<const double> widths, Team& team) {
  const Pool busy = queue.servers.busy(queue.count);
  const Dense moves = as_dense(busy.moves), handover = as_dense(busy.ends * busy.starts);
  const int size = busy.size();
  int places = static_cast<int>(levels.found.size()) - 2;
  Dense ahead(places, size), flow(1, size), mean(1, size);
  double total = 0;
  for (int j = 0; j < places; ++j) {
    std::copy_n(levels.found[j + 1][0], size, ahead[j]);
    total += std::abs(ahead[j][0]);
  }
  std::vector<double> ending;
  for (const double width : widths) {
    checkpoint();
    while (places > 0 && std::abs(ahead[places - 1][0]) < 1e-14 * total) --places;
    const double shift = 2 / width;
    Dense inverse;
    flow.clear();
    for (int j = places - 1; j >= 0; --j) {
      if (leaving > 0 || j == places - 1)
        inverse = shifted_inverse(moves, shift + j * leaving, team);
      for (int i = 0; i < size; ++i) flow[0][i] += shift * ahead[j][i];
      mean.clear();
      add_product(mean.out(), flow.view(), inverse.view());
      for (int i = 0; i < size; ++i) {
        ahead[j][i] = 2 * mean[0][i] - ahead[j][i];
        flow[0][i] = j * leaving * mean[0][i];
      }
      add_product(flow.out(), mean.view(), handover.view());
    }
    ending.push_back(width * flow[0][0]);
  }
  return ending;
}

}  // namespace phasetype
