// Compiled once per instruction set, with PHASETYPE_ISA and PHASETYPE_LANES set by CMake.

#include "simd/allocation.hpp"
#include "simd/cell.hpp"
#include "simd/cell_values.hpp"
#include "simd/chain.hpp"
#include "simd/contour.hpp"
#include "simd/curvature.hpp"
#include "simd/delay.hpp"
#include "simd/forward_backward.hpp"
#include "simd/kinds.hpp"
#include "simd/levels.hpp"
#include "simd/mixture.hpp"
#include "simd/mixture_tails.hpp"
#include "simd/product.hpp"
#include "simd/quasi_newton.hpp"
#include "simd/replay.hpp"
#include "simd/runge_kutta.hpp"
#include "simd/scan.hpp"
#include "simd/semi_markov.hpp"

namespace phasetype {

extern const Kernels PHASETYPE_KERNELS;
const Kernels PHASETYPE_KERNELS{PHASETYPE_ISA,
                                add_product,
                                add_sparse_product,
                                scan,
                                chain_work_size,
                                chain,
                                cell,
                                runge_kutta_terms,
                                mixture,
                                levels,
                                fill_row,
                                weigh,
                                allocate,
                                curvature,
                                delay_transform,
                                forward,
                                backward,
                                semi_markov,
                                replay_in_lanes,
                                are_sound,
                                find_kinds,
                                pick,
                                mixture_tails,
                                contour_block,
                                contour_values,
                                contour_slopes,
                                update_and_apply,
                                cell_values};

}  // namespace phasetype
