#pragma once

// A test harness with no dependency: TEST(name) { ... } registers a test.

#include <cmath>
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

// Clang 14 has no std::source_location.
inline void check(bool holds, const std::string& what = "a condition does not hold",
                  int line = __builtin_LINE()) {
  if (!holds) throw std::runtime_error("line " + std::to_string(line) + ": " + what);
}

inline void check_close(double found, double expected, double tolerance,
                        int line = __builtin_LINE()) {
  std::ostringstream what;
  what.precision(17);
  what << found << " is not " << expected;
  check(std::abs(found - expected) <= tolerance * std::abs(expected), what.str(), line);
}

template <class Action>
void check_refused(Action action, const std::string& cause, int line = __builtin_LINE()) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    return check(std::string(error.what()).find(cause) != std::string::npos, error.what(), line);
  }
  check(false, "nothing was refused", line);
}

}  // namespace phasetype::tests

#define TEST(name)                                                                          \
  void name();                                                                              \
  [[maybe_unused]] const bool name##_listed = (all_tests().push_back({#name, name}), true); \
  void name()
