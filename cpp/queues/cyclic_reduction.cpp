// The first passage to a lower level of a quasi-birth-and-death process, by cyclic reduction (Bini
// and Meini 1996). In the terms of queues/quasi_birth_death.hpp, it finds the least non-negative
// solution of
//
//   Psi = restart (-(local + arrive Psi starts))^-1 ends.
//
// Psi takes the place of the matrix G of Neuts (1981), and is smaller. Each step removes every
// other level, so the error falls quadratically.
//
// Shapes: Psi has a row for each way to enter a level from below, and a column for each state with
// one server free. Cost: O(m^3) a step, for a level of m states.

#include "queues/cyclic_reduction.hpp"

#include <cmath>
#include <tuple>

namespace phasetype {
namespace {

constexpr int kMostHalvings = 200;

/// The mean of a matrix's rows, each scaled to sum to one, and the largest relative distance of
/// an entry from that. Entries below `floor` do not count.
std::pair<std::vector<double>, double> common_row(const Dense& matrix, double floor) {
  const std::vector<double> sums = row_sums(matrix);
  std::vector<double> low(matrix.columns(), 1.0), high(matrix.columns()), mean(matrix.columns());
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j < matrix.columns(); ++j) {
      const double share = matrix[i][j] / std::max(sums[i], 1e-300);
      low[j] = std::min(low[j], share), high[j] = std::max(high[j], share);
      mean[j] += share / matrix.rows();
    }
  }
  double distance = 0;
  for (int j = 0; j < matrix.columns(); ++j)
    distance = std::max(distance, (high[j] - low[j]) / (high[j] + floor));
  return {mean, distance};
}

Dense as_one_column(const std::vector<double>& vector) { return as_dense(vector).transposed(); }

}  // namespace

Dense first_passage(const QueueModel& queue, const QbdLevel& level, Team& team) {
  // A customer whose service takes no time delays nobody, and only restarts the arrivals.
  const Sparse arrive = queue.lasting * level.arrive;
  const Sparse local = level.local + queue.instant * (level.arrive * level.restart);
  // By the state on entering the dropped levels: where one leaves them on the far side, and where
  // on the near side. At first there are none, and `up` and `down` stand for the identity.
  Dense up, down, psi(level.restart.rows(), level.starts.rows()),
      rebound(level.starts.rows(), level.restart.rows());
  Dense climbing = as_one_column(std::vector(psi.rows(), 1.0)),
        falling = as_one_column(std::vector(psi.columns(), 1.0));
  std::vector<double> landing(psi.columns());
  // A small level can afford the few steps more that give its rarest states all their digits.
  const bool is_small = psi.rows() <= 300;
  const double negligible = is_small ? 1e-200 : 1e-14;
  double doubt = 1;
  for (int step = 0; step < kMostHalvings; ++step) {
    const auto times = [&](Dense a, const Dense& b) { return step ? multiply(a, b, team) : a; };
    const auto after = [&](const Dense& a, Dense b) { return step ? multiply(a, b, team) : b; };
    Dense flows = arrive * (psi * level.starts), leaving = arrive * climbing;
    flows += level.ends * (rebound * level.restart);
    add(flows, local);
    leaving += level.ends * falling;
    const Dense stay = mean_times(std::move(flows), row_sums(leaving), team);
    const Dense fall = times(stay * level.ends, down);
    psi += after(up, level.restart * fall);
    const Dense rising = multiply(stay, arrive * climbing, team);
    climbing = after(up, level.restart * rising);
    // What is still above returns by a row of the next `down`, and these rows soon become alike.
    Dense further = after(down, level.starts * fall);
    std::tie(landing, doubt) = common_row(further, is_small ? 1e-250 : 1e-30);
    if (doubt < 1e-13 || std::ranges::max(row_sums(climbing)) * doubt < negligible) break;
    const Dense rise = times(stay * arrive, up);
    rebound += after(down, level.starts * rise);
    up = after(up, level.restart * rise);
    down = std::move(further);
    falling = as_one_column(row_sums(down));
  }
  if (doubt < 0.5) psi += multiply(climbing, as_dense(landing), team);
  const std::vector<double> sums = row_sums(psi);
  for (int i = 0; i < psi.rows(); ++i) {
    for (int j = 0; j < psi.columns(); ++j) psi[i][j] /= sums[i];
  }
  return psi;
}

}  // namespace phasetype
