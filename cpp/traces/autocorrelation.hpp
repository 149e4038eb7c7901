#pragma once

#include <optional>
#include <span>
#include <utility>

namespace phasetype {

/// For values in their order, if neighbours are clearly alike: the correlation of a value with the
/// next, and the variance of the sum of 100 in a row over what it would be without dependence. The
/// latter is NaN for a short trace. Sorted values give nothing, as their order is not that of time.
std::optional<std::pair<double, double>> strong_dependence(std::span<const double> values);

}  // namespace phasetype
