// The events of a queue with priority classes and identical servers, with or without preemption. A
// heap holds the instants at which services end, and each class has its own line. Between two
// arrivals, the departures are taken from the heap in the order of time.

#include "queues/priority_station.hpp"

#include <algorithm>
#include <bit>

namespace phasetype {
namespace {

std::uint64_t bit_of_class(int rank) { return std::uint64_t{1} << rank; }

}  // namespace

void PriorityStation::arrive(double gap, int rank, double service, std::vector<Departures>& left) {
  clock_ += gap;
  while (!ends_.empty() && ends_[0].time <= clock_) depart(left);
  if (ends_.empty()) clock_ = 0;
  const Customer customer{service, clock_, -1, service};
  if (ends_.size() < servers_) {
    if (free_.empty()) {
      free_.push_back(static_cast<int>(staff_.size()));
      staff_.emplace_back();
    }
    const int server = free_.back();
    free_.pop_back();
    staff_[server].place = ends_.size();
    ends_.emplace_back();
    return start(server, rank, customer, clock_);
  }
  if (const int lowest = 63 - std::countl_zero(serving_); preemptive_ && lowest > rank) {
    const int server = latest_[lowest];
    Customer displaced = staff_[server].customer;
    displaced.work = ends_[staff_[server].place].time - clock_;
    displaced.since = clock_;
    lines_[lowest].push_front(displaced);
    waiting_ |= bit_of_class(lowest);
    unlink(server);
    return start(server, rank, customer, clock_);
  }
  lines_[rank].push_back(customer);
  waiting_ |= bit_of_class(rank);
}

std::size_t PriorityStation::waiting() const {
  std::size_t count = 0;
  for (const auto& line : lines_) count += line.size();
  return count;
}

void PriorityStation::start(int server, int rank, Customer customer, double now) {
  if (customer.wait < 0) customer.wait = now - customer.since;
  customer.sojourn += now - customer.since;
  Server& own = staff_[server];
  own.customer = customer;
  own.rank = rank;
  if (preemptive_) {
    own.earlier = latest_[rank];
    own.later = kNobody;
    if (own.earlier != kNobody) staff_[own.earlier].later = server;
    latest_[rank] = server;
    serving_ |= bit_of_class(rank);
  }
  settle(own.place, {now + customer.work, server});
}

void PriorityStation::unlink(int server) {
  const Server& own = staff_[server];
  if (own.earlier != kNobody) staff_[own.earlier].later = own.later;
  (own.later != kNobody ? staff_[own.later].earlier : latest_[own.rank]) = own.earlier;
  if (latest_[own.rank] == kNobody) serving_ &= ~bit_of_class(own.rank);
}

void PriorityStation::depart(std::vector<Departures>& left) {
  const auto [now, server] = ends_[0];
  const Server& own = staff_[server];
  left[own.rank].waits.push_back(own.customer.wait);
  left[own.rank].sojourns.push_back(own.customer.sojourn);
  if (preemptive_) unlink(server);
  if (waiting_ != 0) {
    const int rank = std::countr_zero(waiting_);
    start(server, rank, lines_[rank].front(), now);
    lines_[rank].pop_front();
    if (lines_[rank].empty()) waiting_ &= ~bit_of_class(rank);
    return;
  }
  free_.push_back(server);
  const End last = ends_.back();
  ends_.pop_back();
  if (!ends_.empty()) settle(0, last);
}

void PriorityStation::settle(std::size_t place, End end) {
  const auto move_here = [&](std::size_t from) {
    staff_[ends_[from].server].place = place;
    ends_[place] = ends_[from];
    place = from;
  };
  while (place > 0 && end.time < ends_[(place - 1) / 2].time) move_here((place - 1) / 2);
  for (std::size_t child = 2 * place + 1; child < ends_.size(); child = 2 * place + 1) {
    child += ends_[std::min(child + 1, ends_.size() - 1)].time < ends_[child].time;
    if (end.time <= ends_[child].time) break;
    move_here(child);
  }
  staff_[end.server].place = place;
  ends_[place] = end;
}

}  // namespace phasetype
