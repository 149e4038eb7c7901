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
