#pragma once

#include <cstdint>
#include <deque>
#include <vector>

namespace phasetype {

/// The times of the customers of one class who have left, in that order.
struct Departures {
  std::vector<double> waits, sojourns;
};

/// Identical servers with one line for each class, event by event: a later customer can delay an
/// earlier one, so no recursion over customers gives the waits. A free server takes the earliest
/// customer of the highest class, which is class 0. With preemption, an arrival who finds no free
/// server displaces the latest customer of the lowest class in service, if that class is lower. The
/// displaced customer heads the line, and later resumes. Cost: O(log servers) a customer.
class PriorityStation {
 public:
  static constexpr std::size_t kMaxClasses = 64;

  PriorityStation(std::size_t classes, std::size_t servers, bool preemptive)
      : servers_(servers), preemptive_(preemptive), lines_(classes), latest_(classes, kNobody) {}

  /// Lets `gap` pass, and then admits a customer. Those who leave meanwhile go to `left[class]`.
  void arrive(double gap, int rank, double service, std::vector<Departures>& left);

  /// How many are in the lines.
  std::size_t waiting() const;

 private:
  static constexpr int kNobody = -1;

  struct Customer {
    /// The work that is left, and the instant at which the customer last joined the line.
    double work, since;
    /// The wait is negative until the first start. The sojourn holds the whole service already.
    double wait, sojourn;
  };
  struct Server {
    Customer customer;
    /// The servers of one class are linked in the order of their customers' arrival.
    int rank, earlier, later;
    std::size_t place;  // in ends_
  };
  struct End {
    double time;
    int server;
  };

  void start(int server, int rank, Customer customer, double now);
  void unlink(int server);
  void depart(std::vector<Departures>& left);
  /// Puts `end` in the heap, in the place of the entry at `place`.
  void settle(std::size_t place, End end);

  std::size_t servers_;
  bool preemptive_;
  /// It restarts whenever the system is empty.
  double clock_ = 0;
  std::vector<std::deque<Customer>> lines_;
  std::vector<int> latest_, free_;
  /// A bit for each class that has someone in line, and someone in service.
  std::uint64_t waiting_ = 0, serving_ = 0;
  /// Only those that have ever worked.
  std::vector<Server> staff_;
  /// A heap of the busy servers, with the earliest end on top.
  std::vector<End> ends_;
};

}  // namespace phasetype
