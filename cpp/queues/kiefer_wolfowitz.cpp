// The waits of a first-come, first-served queue, for replays and simulations. One server follows
// the recursion of Lindley (1952), and c servers that of Kiefer and Wolfowitz (1955):
//
//   one server:  wait = max(last wait + last service - gap, 0),
//   c servers:   wait = max(min E - arrival, 0), and min E becomes arrival + wait + service,
//
// where the heap E holds the instants at which the servers become free. The same pass handles a
// capacity, patience, a schedule of servers and bulk service.
//
// Shapes: the gaps, services, patience, waits and sojourns have one entry a customer.

#include "queues/kiefer_wolfowitz.hpp"

#include <cmath>

#include "runtime/interrupt.hpp"
#include "runtime/refuse.hpp"
#include "runtime/thread_team.hpp"

namespace phasetype {
namespace {

/// Instants that differ by this share are one: a service of 0.3 ends with gaps of 0.1 and 0.2.
constexpr double kSameInstant = 0x1p-48;
constexpr std::size_t kCustomersPerPart = 1 << 18, kCustomersPerRestart = 64;

/// Half of all customers may wait, so a branch on that is slow. Compilers keep it out of vectors.
using TwoLanes = double __attribute__((vector_size(16)));

TwoLanes at_least_zero(TwoLanes wait) { return wait > 0 ? wait : TwoLanes{}; }

double unless_rounding(TwoLanes wait, double scale) {
  return (wait > kSameInstant * scale ? wait : TwoLanes{})[0];
}

}  // namespace

Station::Station(StationRules rules) : rules_(std::move(rules)) {
  if (rules_.servers.empty() || std::ranges::max(rules_.servers) == 0 || rules_.service_batch == 0)
    refuse("a queue needs a server.");
  const double period = rules_.every * static_cast<double>(rules_.servers.size());
  if (!(period > 0 && period < HUGE_VAL && rules_.phase >= 0 && rules_.phase < HUGE_VAL))
    refuse("a schedule needs intervals of a positive, finite length.");
}

void Station::serve(const Customers& customers, double* waits, double* sojourns, int threads) {
  const bool plain = rules_.servers == std::vector<std::size_t>{1} && rules_.capacity == 0 &&
                     customers.patience.empty();
  if (!plain && rules_.service_batch > 1)
    refuse("bulk service is for one server, without a capacity or patience.");
  const std::size_t size = customers.gaps.size();
  traffic.arrived += static_cast<double>(size);
  if (plain && rules_.service_batch == 1)
    return serve_by_lindley(customers, waits, sojourns, threads);
  for (std::size_t at = 0; at < size; at += kCustomersPerPart) {
    if (at > 0) checkpoint();
    const auto part = [&](std::span<const double> all) {
      return all.empty() ? all : all.subspan(at, std::min(kCustomersPerPart, size - at));
    };
    const auto recursion = plain ? &Station::serve_in_bulk : &Station::serve_by_heap;
    (this->*recursion)({part(customers.gaps), part(customers.services), part(customers.patience)},
                       waits + at, sojourns != nullptr ? sojourns + at : nullptr);
  }
}

/// Each part is run from an empty queue, on any thread. Then each is run again from its true
/// start, up to the first customer who does not wait: from there on the two runs are the same.
void Station::serve_by_lindley(const Customers& customers, double* waits, double* sojourns,
                               int threads) {
  const double *gaps = customers.gaps.data(), *services = customers.services.data();
  const std::size_t size = customers.gaps.size();
  std::vector<Traffic> parts((size + kCustomersPerPart - 1) / kCustomersPerPart);
  const auto end_of = [&](std::size_t part) {
    return std::min((part + 1) * kCustomersPerPart, size);
  };
  std::vector<double> last_waits(parts.size());
  Team(threads).run(parts.size(), [&](std::size_t part, int) {
    TwoLanes wait{};
    double service = 0, work = 0, time = 0;
    for (std::size_t i = part * kCustomersPerPart, end = end_of(part); i < end; ++i) {
      wait = at_least_zero(wait + (service - gaps[i]));
      waits[i] = unless_rounding(wait, gaps[i]);
      work += service = services[i];
      time += gaps[i];
    }
    last_waits[part] = wait[0], parts[part].work = work, parts[part].time = time;
  });
  for (std::size_t part = 0; part < parts.size(); ++part) {
    std::size_t i = part * kCustomersPerPart;
    for (; i < end_of(part) && (last_wait_ += last_service_ - gaps[i]) > 0; ++i) {
      waits[i] = unless_rounding(TwoLanes{last_wait_}, gaps[i]);
      last_service_ = services[i];
    }
    if (i < end_of(part)) last_wait_ = last_waits[part];
    last_service_ = services[end_of(part) - 1];
    traffic.work += parts[part].work;
    traffic.time += parts[part].time;
  }
  last_departure_ = last_wait_ + last_service_;
  for (std::size_t i = 0; sojourns != nullptr && i < size; ++i)
    sojourns[i] = waits[i] + services[i];
}

void Station::serve_in_bulk(const Customers& customers, double* waits, double* sojourns) {
  for (std::size_t i = 0; i < customers.gaps.size(); ++i) {
    earliest_ -= customers.gaps[i];
    last_departure_ -= customers.gaps[i];
    if (last_departure_ <= 0 || in_batch_ == rules_.service_batch) {
      earliest_ = std::max(last_departure_, 0.0);
      last_departure_ = earliest_ + customers.services[i];
      traffic.work += customers.services[i];
      in_batch_ = 0;
    }
    ++in_batch_;
    waits[i] = std::max(earliest_, 0.0);
    if (sojourns != nullptr) sojourns[i] = last_departure_;
    traffic.time += customers.gaps[i];
  }
}

void Station::serve_by_heap(const Customers& customers, double* waits, double* sojourns) {
  const bool scheduled = rules_.servers.size() > 1;
  const std::size_t servers = rules_.servers[0], capacity = rules_.capacity;
  double work = 0, time = 0;
  for (std::size_t i = 0; i < customers.gaps.size(); ++i) {
    if (until_restart_-- == 0) restart_clock();
    time += customers.gaps[i];
    const double arrival = clock_ += customers.gaps[i];
    const double slack = kSameInstant * (arrival + last_reading_), now = arrival + slack;
    if (capacity > 0) departures_.drop_until(now);
    double wait = NAN, sojourn = NAN;
    if (capacity > 0 && departures_.size() >= capacity) {
      ++traffic.lost;
    } else {
      // A server that has never worked joins the heap only when all the others are busy.
      const bool reuses =
          !scheduled && (ends_.size() == servers || (ends_.size() > 0 && ends_.top() <= now));
      const double free = scheduled ? scheduled_start(slack) : reuses ? ends_.top() : arrival;
      wait = unless_rounding(TwoLanes{free - arrival}, arrival + last_reading_);
      if (!customers.patience.empty() && wait > customers.patience[i] + slack) {
        sojourn = wait = customers.patience[i];
        ++traffic.abandoned;
      } else {
        sojourn = wait + customers.services[i];
        reuses ? ends_.replace_top(arrival + sojourn) : ends_.push(arrival + sojourn);
        work += customers.services[i];
      }
      if (capacity > 0) departures_.push(arrival + sojourn);
      last_departure_ = std::max(last_departure_, arrival + sojourn);
    }
    waits[i] = wait;
    if (sojourns != nullptr) sojourns[i] = sojourn;
  }
  traffic.work += work;
  traffic.time += time;
}

/// The first instant from the arrival on at which fewer are in service than the schedule has
/// servers. No later customer can start before it, even if this one gives up.
double Station::scheduled_start(double slack) {
  const std::size_t intervals = rules_.servers.size();
  const double period = rules_.every * static_cast<double>(intervals);
  for (earliest_ = std::max(earliest_, clock_);; earliest_ = ends_.top()) {
    ends_.drop_until(earliest_ + slack);
    double position = rules_.phase + earliest_;
    if (position >= period) position = std::fmod(position, period);
    if (!(position >= 0)) refuse("the queue's times are too large for a double.");
    const auto first = static_cast<std::size_t>(position / rules_.every);
    for (std::size_t k = first; k < first + intervals; ++k) {
      const double opening =
          earliest_ + std::max(static_cast<double>(k) * rules_.every - position, 0.0);
      if (k > first && ends_.size() > 0 && opening > ends_.top()) break;
      if (ends_.size() < rules_.servers[k % intervals]) return earliest_ = opening;
    }
  }
}

void Station::restart_clock() {
  ends_.subtract(clock_);
  departures_.subtract(clock_);
  earliest_ -= clock_;
  last_departure_ -= clock_;
  rules_.phase =
      std::fmod(rules_.phase + clock_, rules_.every * static_cast<double>(rules_.servers.size()));
  last_reading_ = clock_;
  clock_ = 0;
  until_restart_ = kCustomersPerRestart + 2 * (ends_.size() + departures_.size());
}

}  // namespace phasetype
