#pragma once

// The waits of a first-come, first-served queue, customer by customer. With E the instants at which
// the c servers become free, a customer who arrives at t and needs the time s
//
//   waits w = max(min E - t, 0),  and min E becomes t + w + s        (Kiefer and Wolfowitz 1955).
//
// For one server that is Lindley's w' = max(w + s - gap, 0). Nobody's wait depends on a later
// customer, so one pass also settles who finds no room and who gives up.

#include <cstddef>
#include <span>
#include <vector>

#include "queues/min_heap.hpp"

namespace phasetype {

struct StationRules {
  /// One number, or one for each interval of a schedule that repeats. A service starts only while
  /// fewer are under way than the schedule has servers, and is never interrupted.
  std::vector<std::size_t> servers{1};
  /// The length of an interval, and how far into the schedule time zero lies.
  double every = 1, phase = 0;
  /// The most customers in the system, or zero for no limit.
  std::size_t capacity = 0;
  /// One server takes up to so many at once, and late arrivals join a service under way.
  std::size_t service_batch = 1;
};

/// Lists of one length, none negative. `patience` may be empty, and is all that may be infinite.
struct Customers {
  std::span<const double> gaps, services, patience;
};

struct Traffic {
  double arrived = 0, lost = 0, abandoned = 0;
  /// The sums of the services that were begun, and of the gaps.
  double work = 0, time = 0;
};

/// A queue that starts empty. A departure at the instant of an arrival comes first, and a customer
/// whose turn comes just as patience ends is served. How the customers are cut into calls of
/// serve() changes no wait, nor does the thread count. Cost: O(log c) a customer, and memory for
/// those in service, or with a capacity for those present.
class Station {
 public:
  /// Throws std::invalid_argument for rules under which nobody is served.
  explicit Station(StationRules rules);

  /// Writes each customer's time to the start of service, and unless `sojourns` is null to its
  /// end. Both stop where patience does, and are NaN for one who finds no room.
  void serve(const Customers& customers, double* waits, double* sojourns, int threads = 1);

  /// Since the start, or since it was last cleared.
  Traffic traffic;
  /// The time from the latest arrival until the system is empty.
  double backlog() const { return std::max(last_departure_ - clock_, 0.0); }

 private:
  void serve_by_lindley(const Customers& customers, double* waits, double* sojourns, int threads);
  void serve_in_bulk(const Customers& customers, double* waits, double* sojourns);
  void serve_by_heap(const Customers& customers, double* waits, double* sojourns);
  double scheduled_start(double slack);
  void restart_clock();

  StationRules rules_;
  /// Instants count from a recent arrival, so that a long run loses no digits.
  double clock_ = 0, last_departure_ = 0;
  /// What the clock read when it was restarted, and the customers until that is done again.
  double last_reading_ = 0;
  std::size_t until_restart_ = 0;
  /// Of the latest customer, for Lindley's recursion.
  double last_wait_ = 0, last_service_ = 0;
  MinHeap ends_, departures_;
  /// No service can start before this. In bulk service it is the start of the latest batch.
  double earliest_ = 0;
  std::size_t in_batch_ = 0;
};

}  // namespace phasetype
