#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>

namespace phasetype {

/// The input is valid, but past a limit of size or time.
struct LimitError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// Throws an Error with the parts as its message.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  (message << ... << parts);
  throw Error(message.str());
}

}  // namespace phasetype
