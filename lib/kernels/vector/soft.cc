// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "likelihood.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

double peak_power(const qam& user)
{
    const double i = user.w[0] * user.size[0], q = user.w[1] * user.size[1];
    return (user.re * user.re + user.im * user.im) * (i * i + q * q);
}

//! An LLR is a difference of squared distances over the noise power. Up to this ratio of the peak
//! power to that, floats keep it right to 1e-3. At 80 dB it takes doubles.
constexpr double most_for_floats = 5000;

//! Writes LLRs in the precision of `Metric`.
template <class Metric, class T, class Sizes>
[[gnu::flatten]] void llrs_with(Sizes tried, const geometry<T> g, bool is_aligned, const float* z,
                                float* out, size_t n)
{
    using vector = decltype(Metric::distance);
    const int bits = bits_of(tried[0] * tried[1]);
    llr_finder<Metric, Sizes> find(tried);
    for_chunks(n, [&](size_t at, size_t count) {
        const planes<T> in(z + 2 * at, count);
        llr_rows rows;
        for (size_t i = 0; i < count; i += lanes<vector>)
            find(g, is_aligned, load<vector>(in.re + i), load<vector>(in.im + i), rows, i);
        rows.interleave(bits, out + at * bits, count);
    });
}

template <class T, class V>
void llrs_in(const qam& user, const qam& other, double noise_power, bool is_exact, const float* z,
             float* out, size_t n)
{
    geometry<T> g = view<T>(user, other, 1.0);
    for (int a = 0; a < 2; a++)
        g.weight[a] = view<double>(user, other, 1.0).weight[a] / noise_power;
    // A rotation this small moves no LLR by more than about 1e-5.
    const double negligible = 1e-6 * noise_power / (peak_power(user) + peak_power(other));
    const bool is_aligned = aligned(user, other, min(negligible, 1e-7));
    with_sizes(user.size, [&](auto tried) {
        if (is_exact)
            llrs_with<exact<V>>(tried, g, is_aligned, z, out, n);
        else
            llrs_with<max_log<V>>(tried, g, is_aligned, z, out, n);
    });
}

bool suits_floats(const qam& user, const qam& other, double noise_power)
{
    const geometry<double> g = view<double>(user, other, 1.0);
    const bool in_range = noise_power > 1e-30 && noise_power < 1e30 &&
                          min(g.weight[0], g.weight[1]) > 1e-12 * noise_power;
    return in_range && peak_power(user) + peak_power(other) < most_for_floats * noise_power;
}

} // namespace

void llrs(const qam& user, const qam& other, double noise_power, bool is_exact, const float* z,
          float* out, size_t n)
{
    const qam sliced = points(other) > 1 ? other : nobody(user);
    if (!suits_floats(user, sliced, noise_power))
        return llrs_in<double, f64v>(user, sliced, noise_power, is_exact, z, out, n);
    llrs_in<float, f32v>(user, sliced, noise_power, is_exact, z, out, n);

    // A sample far beyond all points needs doubles again. It alone gets them, so that no LLR
    // depends on how the scheduler cuts the stream.
    const float most = 2 * most_for_floats * noise_power;
    const int bits = bits_of(points(user));
    const auto is_wild = [=](size_t i) {
        return !(z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1] < most);
    };
    for_chunks(n, [&](size_t at, size_t count) {
        int wild = 0;
        for (size_t i = at; i < at + count; i++)
            wild += is_wild(i);
        if (!wild)
            return;
        float precise[8 * chunk];
        llrs_in<double, f64v>(user, sliced, noise_power, is_exact, z + 2 * at, precise, count);
        for (size_t i = 0; i < count; i++)
            if (is_wild(at + i))
                __builtin_memcpy(out + (at + i) * bits, precise + i * bits, bits * sizeof *out);
    });
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
