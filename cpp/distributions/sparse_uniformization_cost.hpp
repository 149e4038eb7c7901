#pragma once

#include "distributions/generator.hpp"

namespace phasetype {

/// Predicts how many steps a walk at the uniformization rate `rate` can take before it has done
/// `work` multiplications or `steps` steps. Infinite if its mass runs out before that.
///
/// A step costs only the phases between the first and the last that hold mass, so the prediction
/// follows that window through time. `step_work` is the cost of the walk's latest step, and stands
/// in where the generator is not formed or is slow to factorise. In `wide` numbers no mass
/// underflows. Cost: one factorisation, and about as much again as 200 steps over all phases.
double affordable_steps(const Generator& generator, double rate, bool wide, double step_work,
                        double work, double steps);

}  // namespace phasetype
