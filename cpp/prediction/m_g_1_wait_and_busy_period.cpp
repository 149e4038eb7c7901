// The waiting time, the sojourn time and the busy period of an M/G/1 queue, given one posterior
// draw of its service and its arrival rate. With S as the service's Laplace transform, they have
//
//   W(s) = (1 - load) s / (s - rate (1 - S(s)))     (Pollaczek and Khinchine),
//   W(s) S(s),
//   B(s) = S(s + rate - rate B(s))                  (Takács).
//
// Ausín, Wiper and Lillo (2001) step through the service's phases, and truncate the busy period.
// Here simd/pollaczek_khinchine_takacs.hpp computes the transforms, and
// prediction/m_g_1_transform_inversion.cpp inverts them. This file adds the mass and the density at
// zero.

#include <algorithm>

#include "prediction/m_g_1_transform_inversion.hpp"

namespace phasetype::prediction {
namespace {

class DelayDistribution : public ConditionalDistribution {
 public:
  DelayDistribution(const Draw& draw, Delay kind) : transform_(draw, kind), unit_(draw.mean()) {
    const double load = transform_.load(), idle = 1 - load;
    const double wait_density = idle * draw.rate * (1 - draw.atom);
    const double service_density = service_time(draw)->read(PredictiveFunction::density, 0);
    if (kind == Delay::waiting) {
      positive_ = load, first_density_ = wait_density;
    } else if (kind == Delay::sojourn) {
      positive_ = 1 - idle * draw.atom;
      first_density_ = idle * service_density + draw.atom * wait_density;
    } else {
      positive_ = 1 - draw.atom, first_density_ = service_density;
    }
  }

  double read(PredictiveFunction function, double x) const override {
    const double time = x / unit_;
    const bool at_start = time < 1e-60;
    if (function == PredictiveFunction::density) {
      return at_start ? first_density_ : transform_.at_time(true, time) / unit_;
    }
    const double tail = at_start ? positive_ : std::min(transform_.at_time(false, time), positive_);
    return function == PredictiveFunction::sf ? tail : 1 - tail;
  }

  double typical() const override { return unit_ / (1 - transform_.load()); }

 private:
  DelayTransform transform_;
  double unit_;
  /// P(delay > 0), and the density just after zero.
  double positive_, first_density_;
};

}  // namespace

std::unique_ptr<ConditionalDistribution> delay(const Draw& draw, Delay kind) {
  return std::make_unique<DelayDistribution>(draw, kind);
}

}  // namespace phasetype::prediction
