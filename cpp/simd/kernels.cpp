// Compiled once per instruction set, with PHASETYPE_ISA and PHASETYPE_LANES set by CMake.

#include "simd/bfgs_update.hpp"
#include "simd/bin_moments.hpp"
#include "simd/bromwich_integral.hpp"
#include "simd/busy_period_step.hpp"
#include "simd/canonical_form_estep.hpp"
#include "simd/censoring_kinds.hpp"
#include "simd/forward_backward.hpp"
#include "simd/gamma_mixture_hessian.hpp"
#include "simd/gibbs_allocation.hpp"
#include "simd/hyper_erlang_censored_estep.hpp"
#include "simd/hyper_erlang_estep.hpp"
#include "simd/kiefer_wolfowitz_lanes.hpp"
#include "simd/matrix_product.hpp"
#include "simd/pollaczek_khinchine_takacs.hpp"
#include "simd/polynomial_estep.hpp"
#include "simd/polynomial_values.hpp"
#include "simd/runge_kutta_terms.hpp"
#include "simd/sm_m_c_wait.hpp"

namespace phasetype {

extern const Kernels PHASETYPE_KERNELS;
const Kernels PHASETYPE_KERNELS{
    .name = PHASETYPE_ISA,
    .add_product = add_product,
    .add_sparse_product = add_sparse_product,
    .scan = scan,
    .are_sound = are_sound,
    .find_kinds = find_kinds,
    .pick = pick,
    .cell_values = cell_values,
    .cell = cell,
    .chain_work_size = chain_work_size,
    .chain = chain,
    .contour_block = contour_block,
    .contour_values = contour_values,
    .contour_slopes = contour_slopes,
    .runge_kutta_terms = runge_kutta_terms,
    .mixture = mixture,
    .mixture_tails = mixture_tails,
    .update_and_apply = update_and_apply,
    .forward = forward,
    .backward = backward,
    .fill_row = fill_row,
    .weigh = weigh,
    .allocate = allocate,
    .curvature = curvature,
    .delay_transform = delay_transform,
    .levels = levels,
    .semi_markov = semi_markov,
    .replay_in_lanes = replay_in_lanes,
};

}  // namespace phasetype
