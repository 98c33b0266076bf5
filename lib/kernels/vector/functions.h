// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernels.h"

// The members of `table`, for one path.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

void map(const qam&, const uint8_t*, float*, size_t);
void detect_pair(const qam&, const qam&, const float*, uint8_t*, uint8_t*, size_t);
void detect(const qam&, const float*, uint8_t*, size_t);
void llrs(const qam&, const qam&, double, bool, const float*, float*, size_t);
void demap_grid(const grid&);
void joint_llrs(const soft_samples&, const soft_user&, const soft_user&);
void lone_llrs(const soft_samples&, const soft_user&, const soft_user&);
void moments(const soft_user&, size_t);
void channel(const channel_state&, uint64_t, const float*, const float*, float*, float*, size_t);
void filter(const float*, size_t, const float*, float*, size_t);
void ldpc_encode(const ldpc_graph&, ldpc_memory&, uint8_t*);
void ldpc_quantise(const float*, int8_t*, size_t);
ldpc_outcome ldpc_decode(const ldpc_graph&, ldpc_memory&, ldpc_effort, int8_t*);
void detect_points(point_set, point_set, const float*, uint8_t*, uint8_t*, size_t);
void point_llrs(point_set, point_set, double, bool, const float*, float*, size_t);
void point_beliefs(const soft_samples&, const soft_user&, point_set, const soft_user&, point_set,
                   bool);
void point_moments(const soft_user&, point_set, size_t);
void noise(uint64_t, uint64_t, float*, size_t);
void autocorrelate(const float*, size_t, float*, float*, size_t);
void spread_gains(const float*, const float*, const float*, int, float*, float*);
void sum_residual(const soft_samples&, const soft_user (&)[2], residual_sums&);

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
