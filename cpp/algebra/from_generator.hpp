#pragma once

#include "distributions/distribution.hpp"

namespace phasetype {

/// A law that is given by its valid, formed generator.
class GeneratorLaw : public Law {
 public:
  explicit GeneratorLaw(Generator generator);

  Generator generator() const override { return given_; }

 private:
  double find_horizon() const override { return Moments(working()).longest_mean(); }
  double simulation_cost() const override;
  std::unique_ptr<Sampler> simulator() const override;

  Generator given_;
  Lazy<double> jumps_;
};

/// A model with no structure but its generator, which is formed.
Distribution from_generator(Generator generator);

/// Beyond so many phases, a full generator is quicker to project than to square.
constexpr int kPhasesToProject = 300;

/// The same for a generator with few zeros. A large one is read to about 1e-10.
Distribution projected(Generator generator);

}  // namespace phasetype
