#pragma once

// Caches for objects that threads share. Neither holds a lock, so both are safe across fork().

#include <atomic>
#include <memory>

namespace phasetype {

/// A value computed on first use. Threads that race each compute it, and one result is kept.
template <class T>
class Lazy {
 public:
  ~Lazy() { delete value_.load(); }

  template <class Compute>
  const T& get(Compute compute) const {
    if (const T* known = value_.load()) return *known;
    auto fresh = std::make_unique<const T>(compute());
    const T* other = nullptr;
    return value_.compare_exchange_strong(other, fresh.get()) ? *fresh.release() : *other;
  }

 private:
  mutable std::atomic<const T*> value_{nullptr};
};

/// A workspace kept between calls. A caller takes it out while it works.
template <class T>
class Spare {
 public:
  ~Spare() { delete value_.load(); }

  std::unique_ptr<T> take() const { return std::unique_ptr<T>(value_.exchange(nullptr)); }
  void keep(std::unique_ptr<T> value) const { delete value_.exchange(value.release()); }

 private:
  mutable std::atomic<T*> value_{nullptr};
};

}  // namespace phasetype
