// A job waits for the slowest of three tasks, and then merges their results.

#include <cstdio>

#include "algebra/algebra.hpp"

int main() {
  using namespace phasetype;
  const Distribution task = erlang(1, 1.0), merge = erlang(2, 4.0);
  const Distribution job = sum({maximum({task, task, task}), merge});
  std::printf("mean %.6f, 99th percentile %.6f\n", job.moment(1), job(Function::ppf, 0.99));
}
