// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "odds.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

/*!
 * The likelihood of a position on one axis, summed over a user's equally likely levels.
 *
 * Only a window of the nearest levels counts. At a distance y from its middle, the sum is the
 * likelihood of its outermost level times a polynomial in 2^(-2 y spacing). So each position takes
 * two exponentials, however many levels there are.
 */
class level_sum
{
public:
    //! Arrays of positions have room for a multiple of this many.
    static constexpr int abreast = 4;

    level_sum(int size, f32v spacing)
    {
        d_spacing = spacing = min(max(spacing, f32v{} + 0x1p-30f), f32v{} + 0x1p60f); // not NaN
        d_per_spacing = 1 / spacing, d_slope = -2 * spacing;
        // Each lane has a window of its own: the least even number of levels that is this wide.
        const f32v pairs = round(min(d_per_spacing * (wide_enough / 2) + 0.5f, f32v{} + 128));
        const f32v count = min(2 * max(pairs, f32v{} + 1), f32v{} + float(size));
        d_outermost = (count - 1) * spacing * 0.5f;
        d_most_shift = (float(size) - count) * 0.5f;
        for (d_terms = min(size, 2); d_terms < size && any(count > float(d_terms));)
            d_terms += 2;
        d_slides = any(d_most_shift > 0);
        d_weights[0] = f32v{} + 1;
        for (int k = 1; k < d_terms; k++) {
            const f32v between = (count - float(1 + k)) * float(k);
            d_weights[k] = between > 0    ? power_of_two(between * spacing * spacing)
                           : between == 0 ? 1
                                          : f32v{};
        }
    }

    /*!
     * The sum at each position is factor 2^-cost. Nearly every operation waits for the one before,
     * so each stage runs over all positions before the next begins.
     * \param x positions, counted from the middle of all levels; replaced by the factors
     * \param costs are added to
     */
    void at(f32v* __restrict x, f32v* __restrict costs, int n) const
    {
        for (int i = 0; d_slides && i < n; i++) {
            const f32v y = abs(x[i]);
            x[i] = y - d_spacing * round(min(y * d_per_spacing, d_most_shift));
        }
        for (int i = 0; i < n; i++) {
            const f32v y = abs(x[i]), off = y - d_outermost;
            costs[i] += min(off * off, f32v{} + deepest);
            x[i] = power_of_two(max(y * d_slope, f32v{} - deepest));
        }
        for (int i = n; i % abreast; i++)
            x[i] = f32v{};
        for (int i = 0; i < n; i += abreast) {
            f32v factors[abreast];
            for (f32v& factor : factors)
                factor = d_weights[d_terms - 1];
            for (int k = d_terms - 2; k >= 0; k--)
                for (int j = 0; j < abreast; j++)
                    factors[j] = factors[j] * x[i + j] + d_weights[k];
            for (int j = 0; j < abreast; j++)
                x[i + j] = factors[j];
        }
    }

private:
    //! A level beyond a window this wide adds at most 1.3 % to the sum.
    static constexpr float wide_enough = 5;

    f32v d_spacing, d_per_spacing, d_slope, d_outermost, d_most_shift, d_weights[256];
    int d_terms;
    bool d_slides;
};

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
