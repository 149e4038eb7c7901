#include "simd/dispatch.hpp"

#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace phasetype {

extern const Kernels baseline_kernels;
#if PHASETYPE_X86_KERNELS
extern const Kernels avx2_kernels, avx512_kernels;
#endif

namespace {

std::atomic<const Kernels*> chosen{nullptr};

std::vector<const Kernels*> supported() {
  std::vector<const Kernels*> sets{&baseline_kernels};
#if PHASETYPE_X86_KERNELS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(&avx2_kernels);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      sets.push_back(&avx512_kernels);
    }
  }
#endif
  return sets;
}

}  // namespace

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const Kernels* set : supported()) names.emplace_back(set->name);
  return names;
}

void use_isa(const std::string& name) {
  std::string offered;
  for (const Kernels* set : supported()) {
    if (name == set->name || (name == "baseline" && set == &baseline_kernels)) {
      chosen = set;
      return;
    }
    offered += (offered.empty() ? "" : ", ") + std::string(set->name);
  }
  throw std::invalid_argument("PHASETYPE_ISA is '" + name + "', but this CPU runs only: " +
                              offered + ". Name one of these, or unset it.");
}

const Kernels& kernels() {
  if (chosen.load(std::memory_order_relaxed) == nullptr) {
    const char* asked = std::getenv("PHASETYPE_ISA");
    use_isa(asked != nullptr && *asked != '\0' ? asked : supported().back()->name);
  }
  return *chosen.load(std::memory_order_relaxed);
}

}  // namespace phasetype
