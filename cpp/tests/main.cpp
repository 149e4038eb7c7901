#include <cstdio>

#include "simd/dispatch.hpp"
#include "tests/check.hpp"

/// Runs the tests on every instruction set of this CPU, or with --widest on that one alone.
int main(int argc, char** argv) {
  std::vector<std::string> isas = phasetype::available_isas();
  if (argc > 1 && std::string(argv[1]) == "--widest") isas.erase(isas.begin(), isas.end() - 1);
  int failures = 0, runs = 0;
  for (const std::string& isa : isas) {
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
