// SPDX-License-Identifier: GPL-3.0-or-later
#include "../ldpc.h"
#include "functions.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

extern const table functions = {
    ZCNOMA_PATH_NAME, map,           detect_pair,   detect,      llrs,
    demap_grid,       joint_llrs,    lone_llrs,     moments,     channel,
    filter,           ldpc_encode,   ldpc_quantise, ldpc_decode, detect_points,
    point_llrs,       point_beliefs, point_moments, noise,       autocorrelate,
    spread_gains,     sum_residual};

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
