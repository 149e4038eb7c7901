#include "runtime/interrupt.hpp"

#include <utility>

#include "runtime/underflow.hpp"

namespace phasetype {
namespace {

thread_local InterruptScope* current = nullptr;
constexpr std::chrono::milliseconds kPollInterval{50};

}  // namespace

InterruptScope::InterruptScope(std::function<void()> poll, const std::atomic<bool>* cancelled)
    : poll_(std::move(poll)),
      cancelled_(cancelled),
      last_poll_(std::chrono::steady_clock::now()),
      outer_(std::exchange(current, this)) {}

InterruptScope::~InterruptScope() { current = outer_; }

void checkpoint() {
  InterruptScope* scope = current;
  if (scope == nullptr) return;
  if (scope->cancelled_ != nullptr && scope->cancelled_->load()) throw Cancelled{};
  if (!scope->poll_) return;
  if (std::chrono::steady_clock::now() - scope->last_poll_ < kPollInterval) return;
  const UnderflowMode gradual(Underflow::gradual);  // `poll` runs the caller's own code
  scope->poll_();
  scope->last_poll_ = std::chrono::steady_clock::now();
}

}  // namespace phasetype
