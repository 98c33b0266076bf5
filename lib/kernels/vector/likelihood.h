// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "geometry.h"
#include "labels.h"

// One user's LLRs. For each of its points, the other user's grid factors into I and Q, so the sum
// over that grid is a product of two short sums. The weights of the geometry include 1 / N0.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

//! The likelihood of a set of points, taken as that of the nearest: exp(-distance).
template <class V>
struct max_log {
    V distance;

    static max_log none() { return {V{} + __builtin_inff()}; }

    template <class T>
    static max_log of_axis(const geometry<T>& g, int axis, V u)
    {
        const V error = u - g.slice(axis, u);
        return {g.weight[axis] * error * error};
    }

    max_log operator*(max_log other) const { return {distance + other.distance}; }
    void operator+=(max_log other) { distance = min(other.distance, distance); }
    V log_ratio(max_log other) const { return other.distance - distance; }
};

//! exp(-x) to 3e-6 relative, for x >= 0; exp(-60) from 60 on.
template <class V>
inline V exp_minus(V x)
{
    constexpr bool wide = sizeof(x[0]) == 8;
    using scalar = decltype(+x[0]);
    constexpr scalar magic = wide ? 0x1.8p52 : 0x1.8p23, ln_2 = 0.6931471805599453;
    const V power = min(x, V{} + 60) * (-1 / ln_2);
    const V shifted = power + magic; // its low bits now hold the nearest integer
    const V r = (power - (shifted - magic)) * ln_2;
    V series = scalar(1. / 24) + r * scalar(1. / 120);
    series = 1 + r * (1 + r * (0.5f + r * (scalar(1. / 6) + r * series)));
    if constexpr (wide)
        return (V)((u64v)series + ((u64v)shifted << 52));
    else
        return (V)((u32v)series + ((u32v)shifted << 23));
}

//! The exact likelihood, factor exp(-distance), in a form that cannot underflow at any SNR.
template <class V>
struct exact {
    V distance, factor;

    static exact none() { return {V{} + __builtin_inff(), V{}}; }

    template <class T>
    static exact of_axis(const geometry<T>& g, int axis, V u)
    {
        const T weight = g.weight[axis];
        if (g.sliced[axis] == 1)
            return {weight * u * u, V{} + 1};
        constexpr T sparse = 12; // The third nearest level then adds less than 1e-5.
        if (weight > sparse || g.sliced[axis] == 2) {
            const V lower = round(min(max(u - 0.5f, V{}), V{} + (g.last[axis] - 1)));
            const V from_middle = abs(u - lower - 0.5f), error = from_middle - 0.5f;
            return {weight * error * error, 1 + exp_minus(2 * weight * from_middle)};
        }
        exact sum{max_log<V>::of_axis(g, axis, u).distance, {}};
        for (int k = 0; k < g.sliced[axis]; k++, u -= 1)
            sum.factor += exp_minus(abs(weight * u * u - sum.distance));
        return sum;
    }

    exact operator*(exact other) const
    {
        return {distance + other.distance, factor * other.factor};
    }

    void operator+=(exact other)
    {
        const V gap = other.distance - distance, farther = exp_minus(abs(gap));
        factor = gap < 0 ? factor * farther + other.factor : factor + other.factor * farther;
        distance = min(other.distance, distance);
    }

    V log_ratio(exact other) const
    {
        return other.distance - distance + log(factor / other.factor);
    }
};

//! A chunk of LLRs, one row for each bit of the symbol.
struct llr_rows {
    alignas(64) float bit[8][chunk];

    //! Keeps the LLR finite. NaN becomes 0, which says nothing.
    template <class V>
    void set(int row, size_t at, V llr)
    {
        llr = llr == llr ? min(max(llr, V{} - 1e30f), V{} + 1e30f) : V{};
        if constexpr (sizeof(llr[0]) == sizeof(float))
            store(&bit[row][at], llr);
        else
            for (size_t i = 0; i < lanes<V>; i++)
                bit[row][at + i] = llr[i];
    }

    //! Symbol by symbol, most significant bit first.
    void interleave(int bits, float* out, size_t n) const { interleave_up_to<8>(bits, out, n); }

private:
    template <int Bits>
    void interleave_up_to(int bits, float* __restrict out, size_t n) const
    {
        if constexpr (Bits > 0) {
            if (bits < Bits)
                return interleave_up_to<Bits - 1>(bits, out, n);
            for (size_t i = 0; i < n; i++)
                for (int b = 0; b < Bits; b++)
                    out[i * Bits + b] = bit[b][i];
        }
    }
};

//! Works out the tried user's LLRs, one vector of samples at a time.
template <class Metric, class Sizes>
class llr_finder
{
public:
    explicit llr_finder(Sizes tried) : d_tried(tried) {}

    template <class G, class V>
    void operator()(const geometry<G>& g, bool is_aligned, V re, V im, llr_rows& rows, size_t at)
    {
        const V u[2] = {g.coordinate(0, re, im), g.coordinate(1, re, im)};
        is_aligned ? by_axis(g, u) : by_point(g, u);
        int row = 0;
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++)
            // A Gray code's later bits are the same on mirrored levels, so after each bit the upper
            // half is folded onto the lower.
            for (int half = d_tried[a] / 2; half > 0; half /= 2) {
                Metric* const levels = d_levels[a];
                Metric zero = levels[0], one = levels[2 * half - 1];
                for (int k = 1; k < half; k++)
                    zero += levels[k], one += levels[2 * half - 1 - k];
                for (int k = 0; k < half && half > 1; k++)
                    levels[k] += levels[2 * half - 1 - k];
                rows.set(row++, at, one.log_ratio(zero));
            }
    }

private:
    template <class G, class V>
    void by_axis(const geometry<G>& g, const V (&u)[2])
    {
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++) {
            V rest = u[a];
            for (int k = 0; k < d_tried[a]; k++, rest -= g.step[a][a])
                d_levels[a][k] = Metric::of_axis(g, a, rest);
        }
    }

    template <class G, class V>
    void by_point(const geometry<G>& g, const V (&u)[2])
    {
        const int on_i = d_tried[0], on_q = d_tried[1];
        constexpr int most = Sizes::most;
        V row_i = u[0], row_q = u[1];
        for (int i = 0; i < on_i; i++, row_i -= g.step[0][0], row_q -= g.step[0][1]) {
            Metric points[most];
            points[0] = Metric::none(); // GCC 14 cannot tell that there is at least one.
            V rest_i = row_i, rest_q = row_q;
            for (int q = 0; q < on_q; q++, rest_i -= g.step[1][0], rest_q -= g.step[1][1])
                points[q] = Metric::of_axis(g, 0, rest_i) * Metric::of_axis(g, 1, rest_q);
            for (int q = 0; q < on_q; q++)
                if (i == 0)
                    d_levels[1][q] = points[q];
                else
                    d_levels[1][q] += points[q];
            for (int half = on_q / 2; half > 0; half /= 2)
                for (int q = 0; q < half; q++)
                    points[q] += points[half + q];
            d_levels[0][i] = points[0];
        }
    }

    const Sizes d_tried;
    Metric d_levels[2][Sizes::most] = {}; //!< the likelihood of each level on I and Q
};

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
