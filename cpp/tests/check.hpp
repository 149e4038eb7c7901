#pragma once

// A test harness with no dependency: TEST(name) { ... } registers a test.

#include <cmath>
#include <source_location>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace phasetype::tests {

struct Test {
  const char* name;
  void (*run)();
};

inline std::vector<Test>& all_tests() {
  static std::vector<Test> tests;
  return tests;
}

inline void check(bool holds, const std::string& what = "a condition does not hold",
                  std::source_location where = std::source_location::current()) {
  if (!holds) throw std::runtime_error("line " + std::to_string(where.line()) + ": " + what);
}

inline void check_close(double found, double expected, double tolerance,
                        std::source_location where = std::source_location::current()) {
  std::ostringstream what;
  what.precision(17);
  what << found << " is not " << expected;
  check(std::abs(found - expected) <= tolerance * std::abs(expected), what.str(), where);
}

template <class Action>
void check_refused(Action action, const std::string& cause,
                   std::source_location where = std::source_location::current()) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return check(std::string(error.what()).find(cause) != std::string::npos, error.what(), where);
  }
  check(false, "nothing was refused", where);
}

}  // namespace phasetype::tests

#define TEST(name)                                                                          \
  void name();                                                                              \
  [[maybe_unused]] const bool name##_listed = (all_tests().push_back({#name, name}), true); \
  void name()
