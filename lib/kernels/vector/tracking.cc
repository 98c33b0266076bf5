// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "odds.h"

// The passes over a whole frame that synchronisation and channel estimation make.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

inline void add_to(float* sum, f32v x) { store(sum, load<f32v>(sum) + x); }

//! The even lanes of two vectors, and the odd ones.
inline complex_lanes load_split(const float* from)
{
    complex_lanes split;
#ifdef __clang__
    for (size_t i = 0; i < lanes<f32v>; i++)
        split.re[i] = from[2 * i], split.im[i] = from[2 * i + 1];
#else
    i32v even{};
    for (size_t i = 0; i < lanes<i32v>; i++)
        even[i] = 2 * i;
    const f32v low = load<f32v>(from), high = load<f32v>(from + lanes<f32v>);
    split = {__builtin_shuffle(low, high, even), __builtin_shuffle(low, high, even + 1)};
#endif
    return split;
}

} // namespace

void autocorrelate(const float* x, size_t lag, float* products, float* energies, size_t n)
{
    for (size_t i = 0; i < n; i++, x += 2 * soft_multiple) {
        complex_lanes product{};
        f32v energy{};
        for (size_t at = 0; at < 2 * soft_multiple; at += 2 * lanes<f32v>) {
            const complex_lanes early = load_split(x + at);
            product = product + load_split(x + 2 * lag + at) * early.conj();
            energy += early.norm();
        }
        products[2 * i] = total(product.re), products[2 * i + 1] = total(product.im);
        energies[i] = total(energy);
    }
}

void spread_gains(const float* gain, const float* step, const float* turn, int rows, float* re,
                  float* im)
{
    constexpr int vectors = grid_columns / lanes<f32v>;
    complex_lanes now[vectors], steps[vectors];
    for (int v = 0; v < vectors; v++) {
        now[v] = load_split(gain + 2 * v * lanes<f32v>);
        steps[v] = load_split(step + 2 * v * lanes<f32v>);
    }
    for (int row = 0; row < rows; row++) {
        const complex_lanes common{f32v{} + turn[2 * row], f32v{} + turn[2 * row + 1]};
        for (int v = 0; v < vectors; v++, re += lanes<f32v>, im += lanes<f32v>) {
            const complex_lanes here = now[v] * common;
            store(re, here.re), store(im, here.im);
            now[v] = now[v] * steps[v];
        }
    }
}

void sum_residual(const soft_samples& z, const soft_user (&users)[2], residual_sums& sums)
{
    sums = {};
    f32v power{}, doubts{};
    for (size_t row = 0, at = 0; at < z.n; row++) {
        f32v along[2] = {}, across[2] = {}, known[2] = {};
        for (int column = 0; column < grid_columns; column += lanes<f32v>, at += lanes<f32v>) {
            complex_lanes rest = load_pair(z.re, z.im, at), signal[2] = {};
            const f32v weight = load<f32v>(z.noise + at);
            f32v doubt[2] = {};
            for (int k = 0; k < 2; k++) {
                const soft_user& user = users[k];
                if (user.size[0] * user.size[1] == 1)
                    continue;
                const complex_lanes gain = load_pair(user.re, user.im, at);
                signal[k] = gain * load_pair(user.mean_re, user.mean_im, at);
                doubt[k] = gain.norm() * load<f32v>(user.variance + at) * weight;
                rest = rest - signal[k];
            }
            power += rest.norm() * weight;
            for (int k = 0; k < 2; k++) {
                const complex_lanes pull = rest * signal[k].conj() * weight;
                const f32v energy = signal[k].norm() * weight;
                auto& own = sums.by_column[k];
                add_to(own.along + column, pull.re - doubt[k]), along[k] += pull.re - doubt[k];
                add_to(own.across + column, pull.im), across[k] += pull.im;
                add_to(own.known + column, energy), known[k] += energy;
            }
            doubts += doubt[0] + doubt[1];
        }
        for (int k = 0; k < 2; k++) {
            auto& own = sums.by_row[k];
            own.along[row] = total(along[k]), own.across[row] = total(across[k]);
            own.known[row] = total(known[k]);
        }
    }
    sums.doubt = total(doubts), sums.power = total(power + doubts);
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
