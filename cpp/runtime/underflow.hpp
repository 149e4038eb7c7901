#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace phasetype {

enum class Underflow { gradual, to_zero };

/// Sets this thread's underflow mode for a scope. Decaying probabilities pass through the
/// subnormal range, where many x86 processors are a hundred times slower.
class UnderflowMode {
 public:
#if defined(__x86_64__)
  explicit UnderflowMode(Underflow mode) : saved_(_MM_GET_FLUSH_ZERO_MODE()) {
    _MM_SET_FLUSH_ZERO_MODE(mode == Underflow::to_zero ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF);
  }
  ~UnderflowMode() { _MM_SET_FLUSH_ZERO_MODE(saved_); }
  static Underflow current() {
    return _MM_GET_FLUSH_ZERO_MODE() == _MM_FLUSH_ZERO_ON ? Underflow::to_zero : Underflow::gradual;
  }
#else
  explicit UnderflowMode(Underflow) {}
  static Underflow current() { return Underflow::gradual; }
#endif
  UnderflowMode(const UnderflowMode&) = delete;
  UnderflowMode& operator=(const UnderflowMode&) = delete;

#if defined(__x86_64__)
 private:
  unsigned saved_;
#endif
};

}  // namespace phasetype
