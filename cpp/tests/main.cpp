#include <cstdio>

#include "simd/dispatch.hpp"
#include "tests/check.hpp"

/// Runs the tests on every instruction set of this CPU.
int main() {
  int failures = 0, runs = 0;
  for (const std::string& isa : phasetype::available_isas()) {
    phasetype::use_isa(isa);
    for (const auto& test : phasetype::tests::all_tests()) {
      ++runs;
      try {
        test.run();
      } catch (const std::exception& error) {
        std::printf("FAILED %s [%s] %s\n", test.name, isa.c_str(), error.what());
        ++failures;
      }
    }
  }
  std::printf("C++ tests: %d passed, %d failed\n", runs - failures, failures);
  return failures > 0 || runs == 0;
}
