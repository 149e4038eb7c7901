// The exact equilibrium of the PH/PH/c and MAP/PH/c queues, by the matrix-geometric method (Neuts
// 1981), in the terms of queues/quasi_birth_death.hpp. Without a capacity, the probabilities of the
// levels from c on are
//
//   x_(n+1) = x_n R,   R = arrive restart stay,
//
// where `stay` follows from the Psi of queues/cyclic_reduction.cpp. The wait then has a density of
// the form g exp(K t) b (Sengupta 1989). Both are rescaled to phase-type representations. With a
// capacity, the levels are eliminated one by one, and the wait is that of
// queues/finite_capacity_wait.cpp.
//
// Shapes: with a arrival phases and p service phases, a level with all servers busy has m = a (c +
// p - 1 choose c) states. Cost: O(m^3) for each level below c, or below the capacity.

#include "queues/ph_ph_c.hpp"

#include <numeric>

#include "algebra/algebra.hpp"
#include "algebra/from_generator.hpp"
#include "queues/cyclic_reduction.hpp"
#include "queues/finite_capacity_wait.hpp"
#include "runtime/refuse.hpp"

namespace phasetype {
namespace {

std::vector<double> time_in_phases(const Law& law) {
  return Moments(law.working()).occupancy(1).first;
}

int largest_at(const std::vector<double>& values) {
  return static_cast<int>(std::ranges::max_element(values) - values.begin());
}

double sum_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

Sparse sparse_from(const Dense& matrix) {
  Sparse result{{}, matrix.columns()};
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j < matrix.columns(); ++j) result.entries.add(j, matrix[i][j]);
    result.entries.end_row();
  }
  return result;
}

/// D1 = ends starts, where the rows of `starts` are the distinct ones of D1, scaled to sum to one.
Pool by_rows(const ArrivalStream& stream) {
  const int size = stream.states();
  const std::vector<double> rates = row_sums(stream.D1);
  Pool pool{sparse_from(stream.D0), {}, {{}, size}};
  std::vector<int> examples;
  for (int i = 0; i < size; ++i) {
    checkpoint();
    const auto is_alike = [&](int k) {
      return std::equal(stream.D1[i], stream.D1[i] + size, stream.D1[k], [&](double a, double b) {
        return std::abs(a / rates[i] - b / rates[k]) <= 1e-14 * (a / rates[i]);
      });
    };
    if (rates[i] > 0) {
      const auto way =
          static_cast<int>(std::ranges::find_if(examples, is_alike) - examples.begin());
      pool.ends.entries.add(way, rates[i]);
      if (way == std::ssize(examples)) {
        examples.push_back(i);
        for (int j = 0; j < size; ++j) pool.starts.entries.add(j, stream.D1[i][j] / rates[i]);
        pool.starts.entries.end_row();
      }
    }
    pool.ends.entries.end_row();
  }
  pool.ends.columns = pool.starts.rows();
  return pool;
}

/// The same, where a way is a state that arrivals lead to.
Pool by_columns(const ArrivalStream& stream) {
  const std::vector<double> entering = row_sums(stream.D1.transposed());
  Sparse starts{{}, stream.states()};
  for (int j = 0; j < stream.states(); ++j) {
    if (entering[j] > 0) starts.entries.add(j, 1), starts.entries.end_row();
  }
  const Sparse picks{starts.entries.transposed(stream.states()), starts.rows()};
  return {sparse_from(stream.D0), sparse_from(stream.D1) * picks, starts};
}

int most_arrivals_at(const Inflow& inflow) {
  std::vector<double> arriving = row_sums(inflow.pool.ends);
  for (std::size_t i = 0; i < arriving.size(); ++i) arriving[i] *= inflow.phases[i];
  return largest_at(arriving);
}

QueueModel exact_model(const Inflow& inflow, const Law& service, int servers) {
  return {.arrivals = inflow.pool,
          .servers = Servers(service.working(), servers),
          .count = servers,
          .instant = service.outline.atom,
          .lasting = service.outline.positive,
          .recurrent = most_arrivals_at(inflow)};
}

/// Whether each entry of theta A + slack is zero, to within the rounding of its own terms.
bool is_balanced(const Dense& A, const std::vector<double>& sizes, const std::vector<double>& theta,
                 const Dense& slack) {
  if (!(std::ranges::min(theta) > 1e-200)) return false;
  std::vector<double> sums(slack[0], slack[0] + A.rows());
  for (int i = 0; i < A.rows(); ++i) {
    for (int j = 0; j < A.rows(); ++j) sums[j] += theta[i] * A[i][j];
  }
  for (int j = 0; j < A.rows(); ++j) {
    if (!(std::abs(sums[j]) <= 1e-11 * theta[j] * sizes[j])) return false;
  }
  return true;
}

/// (-A)^-1 b, where A has no negative entry off its diagonal, and theta A = -slack. Reversed in
/// time, A is a generator that is left at the rates slack / theta, so nothing is subtracted. That
/// takes full relative accuracy in the rarest states, and without it A is eliminated as it is.
/// `sizes` are those of the terms whose difference is A's diagonal.
std::vector<double> solved(Dense A, const std::vector<double>& sizes, const std::vector<double>& b,
                           const std::vector<double>& theta, const Dense& slack, Team& team) {
  const int size = A.rows();
  Dense row = as_dense(b);
  std::vector<double> x(size);
  if (is_balanced(A, sizes, theta, slack)) {
    std::vector<double> leaving(size);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) A[i][j] *= theta[i] / theta[j];
      leaving[i] = slack[0][i] / theta[i], row[0][i] *= theta[i];
    }
    row = multiply(row, mean_times(A.transposed(), std::move(leaving), team), team);
    for (int i = 0; i < size; ++i) x[i] = row[0][i] / theta[i];
  } else {
    row = multiply(row, mean_times(A.transposed(), team), team);
    x.assign(row[0], row[0] + size);
  }
  if (!std::ranges::all_of(x, [](double each) { return each > 0 && each < HUGE_VAL; })) {
    refuse<LimitError>("the models are too stiff for the exact solver at this load. ",
                       "Use the method 'simulation'.");
  }
  return x;
}

/// start exp(A t) b, or start A^k b, as a distribution, where reach is what all that sums to from
/// each state. Returns its weight too.
std::pair<Generator, double> as_generator(const Dense& start, const Dense& A,
                                          const std::vector<double>& b,
                                          const std::vector<double>& reach, bool discrete) {
  Generator g;
  g.discrete = discrete;
  for (int i = 0; i < A.rows(); ++i) {
    g.alpha.push_back(start[0][i] * reach[i]);
    double rate = g.exits.emplace_back(b[i] / reach[i]);
    for (int j = 0; j < A.rows(); ++j) {
      const double flow = j == i ? 0 : A[i][j] * (reach[j] / reach[i]);
      if (flow > 1e-300) g.jumps.add(j, flow), rate += flow;
    }
    if (discrete) g.jumps.add(i, rate > 0.5 ? A[i][i] : 1 - rate);
    g.rates.push_back(discrete ? 1 : rate);
    g.jumps.end_row();
  }
  const double weight = sum_of(g.alpha);
  return {std::move(g), weight};
}

}  // namespace

Inflow::Inflow(const Law& gaps)
    : pool(Servers(gaps.working(), 1).busy(1)),
      phases(time_in_phases(gaps)),
      rate(1 / static_cast<double>(gaps.mean())) {}

Inflow::Inflow(const ArrivalStream& stream) : pool(by_rows(stream)) {
  if (Pool other = by_columns(stream); other.starts.rows() < pool.starts.rows())
    pool = std::move(other);
  Dense flows = stream.D0;
  flows += stream.D1;
  phases = StationaryChain(flows).shares();
  const Dense arriving = as_dense(phases) * pool.ends;
  rate = row_sums(arriving)[0];
  ways.assign(arriving[0], arriving[0] + arriving.columns());
  for (double& share : ways) share /= rate;
}

PhPhC::PhPhC(const Inflow& inflow, const Distribution& service, int servers,
             std::optional<int> places, int threads)
    : queue_(exact_model(inflow, *service.law(), servers)),
      busy_(queue_.servers.busy(servers)),
      bounded_(places.has_value()) {
  Team team(threads);
  if (bounded_) {
    levels_ = levels_up_to_capacity(queue_, 0, *places, 0, team);
  } else {
    solve_without_capacity(inflow, *service.law(), team);
  }
}

/// The slack is the stationary vector of a level whose departures are all replaced, and its flow
/// down is the servers' spare rate.
void PhPhC::solve_without_capacity(const Inflow& inflow, const Law& service, Team& team) {
  const QbdLevel level(queue_.arrivals, busy_);
  psi_ = first_passage(queue_, level, team);
  levels_ = levels_with_a_free_server(queue_, 0, psi_, team);
  const std::vector<double> servers =
      queue_.servers.independent(queue_.count, time_in_phases(service));
  always_busy_ = kronecker(inflow.ways, servers);
  theta_ = kronecker(inflow.phases, servers);
  Dense flows = level.arrive * (psi_ * level.starts);
  add(flows, level.local + level.ends * level.starts);
  slack_ = stationary(flows, largest_at(theta_), false, team);
  arrival_rate_ = inflow.rate;
  const double spare = queue_.count / static_cast<double>(service.mean()) - arrival_rate_;
  const double down =
      queue_.mass(slack_ * level.ends) + queue_.instant * queue_.mass(slack_ * level.arrive);
  slack_ = queue_.lasting * spare / down * std::move(slack_);
}

std::pair<double, double> PhPhC::lost_and_admitted() const {
  if (!bounded_) return {0, 1};
  const double lost = levels_.arrivals.back(),
               admitted =
                   std::accumulate(levels_.arrivals.begin(), levels_.arrivals.end() - 1, 0.0);
  return {lost / (lost + admitted), admitted / (lost + admitted)};
}

/// Without a capacity, the offered wait crosses t upwards at the rates g exp(K t), by the servers'
/// state at its end. K = D0 + Psi arrive starts, and arrivals find it at t through Psi (Sengupta).
Distribution PhPhC::waiting_time(int threads) const {
  const double at_once =
      std::accumulate(levels_.arrivals.begin(), levels_.arrivals.begin() + queue_.count, 0.0);
  if (bounded_) {
    Dense found(static_cast<int>(levels_.found.size()) - 2, busy_.size());
    for (int j = 0; j < found.rows(); ++j) {
      const Dense& by_way = levels_.found[j + 1];
      for (int k = 0; k < by_way.columns(); ++k) found[j][k % busy_.size()] += by_way[0][k];
    }
    return finite_capacity_wait(busy_, std::move(found), at_once, queue_.instant);
  }
  Team team(threads);
  const Dense seen = psi_ * kronecker(queue_.arrivals.ends, identity(busy_.starts.rows()));
  const Sparse starts = queue_.lasting * queue_.each_way(busy_.starts);
  Dense K = seen * starts;
  std::vector<double> sizes(K.rows());
  for (int i = 0; i < K.rows(); ++i) sizes[i] = 2 * K[i][i];
  add(K, queue_.each_way(busy_.moves));
  for (int i = 0; i < K.rows(); ++i) sizes[i] -= K[i][i];
  const Dense slack =
      1 / arrival_rate_ * (slack_ * kronecker(queue_.arrivals.ends, identity(busy_.size())));
  Dense freed = slack * queue_.each_way(busy_.ends);
  add(freed, multiply(slack, seen, team), queue_.instant);
  const std::vector<double> finding = row_sums(seen);
  const std::vector<double> reach =
      solved(K, sizes, finding, always_busy_, freed * queue_.each_way(busy_.starts), team);
  auto [g, delayed] = as_generator(levels_.found[0] * starts, K, finding, reach, false);
  if (!(delayed > 1e-305 * at_once)) return no_wait();
  for (double& share : g.alpha) share /= at_once + delayed;
  g.mass_at_zero = at_once / (at_once + delayed);
  return projected(std::move(g));
}

Distribution PhPhC::number_in_system(int threads) const {
  if (bounded_) return tabulated(levels_.time);
  Team team(threads);
  const QbdLevel level(queue_.arrivals, busy_);
  const Dense entry = level.restart * stay_in_level(queue_, level, psi_, team);
  const Dense R = level.arrive * entry;
  Dense steps = R;
  add(steps, identity(R.rows()), -1);
  const std::vector<double> ones(R.rows(), 1.0);
  const std::vector<double> reach = solved(std::move(steps), ones, ones, theta_, slack_, team);
  const Dense first =
      multiply(levels_.found[0] * (queue_.lasting * queue_.each_way(busy_.starts)), entry, team);
  auto [g, beyond] = as_generator(first, R, ones, reach, true);
  if (!(beyond > 1e-305)) return tabulated(levels_.time);
  for (double& share : g.alpha) share /= beyond;
  return tabulated(levels_.time, projected(std::move(g)), beyond);
}

}  // namespace phasetype
