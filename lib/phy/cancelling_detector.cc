// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancelling_detector.h"
#include "ofdm.h"
#include "smoother.h"
#include <algorithm>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

static_assert(columns % kernels::soft_multiple == 0);

//! Bounds a step of the refinement, where the samples say next to nothing.
constexpr float least_clarity = 0.1f;

using per_column = std::array<float, data_columns>;

float total(const per_column& values)
{
    float sum;
    volk_32f_accumulator_s32f(&sum, values.data(), values.size());
    return sum;
}

//! A user's signal at one sample, as far as it is known, and the power of the doubt about it.
struct belief {
    float re, im, doubt;

    belief(const canceller::user& u, int at)
        : re(u.re[at] * u.mean_re[at] - u.im[at] * u.mean_im[at]),
          im(u.re[at] * u.mean_im[at] + u.im[at] * u.mean_re[at]),
          doubt((u.re[at] * u.re[at] + u.im[at] * u.im[at]) * u.variance[at])
    {
    }

    float power() const { return re * re + im * im; }
};

} // namespace

void cancelling_detector::spread_gains(const payload_area& area)
{
    for (int index = 0; index < 2; index++) {
        const payload_user& user = area.users[index];
        canceller::user& u = d_canceller.users[index];
        per_carrier gain = user.gain;
        for (int r = 0; user.frame && r < area.rows; r++) {
            float* __restrict re = &u.re[r * columns], * __restrict im = &u.im[r * columns];
            for (int c = 0; c < data_columns; c++) {
                const sample now = gain[c] * user.turn[r];
                re[c] = now.real(), im[c] = now.imag();
                gain[c] *= user.step[c];
            }
        }
    }
}

//! Returns the expected usual power of the noise, and sets d_clarity.
float cancelling_detector::take_residual(const payload_area& area)
{
    d_rest_re = d_canceller.re;
    d_rest_im = d_canceller.im;
    float* __restrict re = d_rest_re.data(), * __restrict im = d_rest_im.data();
    per_column power{};
    for (const canceller::user& u : d_canceller.users)
        for (int r = 0; u.code && r < area.rows; r++)
#pragma GCC ivdep
            for (int c = 0, at = r * columns; c < data_columns; c++, at++) {
                const belief signal(u, at);
                re[at] -= signal.re, im[at] -= signal.im;
                power[c] += signal.doubt * d_weights[at];
            }
    const float doubt = total(power);
    for (int r = 0; r < area.rows; r++)
#pragma GCC ivdep
        for (int c = 0, at = r * columns; c < data_columns; c++, at++) {
            power[c] += (re[at] * re[at] + im[at] * im[at]) * d_weights[at];
            re[at] *= d_weights[at], im[at] *= d_weights[at];
        }
    d_clarity = std::max(1 - doubt / total(power), least_clarity);
    return total(power) / (area.rows * data_columns);
}

void cancelling_detector::refine_gains(payload_area& area, int index)
{
    const canceller::user& u = d_canceller.users[index];
    per_column along{}, across{}, known{}, doubt{};
    for (int r = 0; r < area.rows; r++)
#pragma GCC ivdep
        for (int c = 0, at = r * columns; c < data_columns; c++, at++) {
            const belief signal(u, at);
            along[c] += d_rest_re[at] * signal.re + d_rest_im[at] * signal.im;
            across[c] += d_rest_im[at] * signal.re - d_rest_re[at] * signal.im;
            known[c] += signal.power() * d_weights[at];
            doubt[c] += signal.doubt * d_weights[at];
        }

    // Least squares over the payload and the references, with energies in units of the levels.
    payload_user& user = area.users[index];
    per_carrier fitted;
    per_column variances;
    float variance = 0;
    for (int c = 0; c < data_columns; c++) {
        const float trust = user.trust * (user.noisier ? 1 / user.noisier[c] : d_weights[c]);
        const float unit = std::norm(user.gain[c]) + 1e-37f;
        const float energy = d_clarity * known[c] / unit + trust;
        const sample pull = user.gain[c] * (sample(along[c] - doubt[c], across[c]) / unit) +
                            trust * (user.measured[c] - user.gain[c]);
        fitted[c] = user.gain[c] + pull / energy;
        variances[c] = area.noise / energy;
        variance += variances[c] / data_columns;
    }
    user.gain = user.noisier ? smooth(fitted.data(), 1, variances.data()).gains
                             : smooth(fitted.data(), variance).gains;
}

void cancelling_detector::refine_wander(payload_area& area, int index)
{
    const canceller::user& u = d_canceller.users[index];
    row_values phases{}, sizes{};
    float variance = 0;
    for (int r = 0; r < area.rows; r++) {
        per_column along, across, known;
#pragma GCC ivdep
        for (int c = 0, at = r * columns; c < data_columns; c++, at++) {
            const belief signal(u, at);
            along[c] = d_rest_re[at] * signal.re + d_rest_im[at] * signal.im -
                       signal.doubt * d_weights[at];
            across[c] = d_rest_im[at] * signal.re - d_rest_re[at] * signal.im;
            known[c] = signal.power() * d_weights[at];
        }
        const float energy = d_clarity * total(known) + pilots_per_user * area.noise;
        phases[r] = total(across) / energy;
        sizes[r] = total(along) / energy;
        variance += area.noise / (2 * energy) / area.rows;
    }
    phases = denoise(phases, variance);
    sizes = denoise(sizes, variance);
    for (int r = 0; r < area.rows; r++)
        area.users[index].turn[r] *= std::exp(sample(sizes[r], phases[r]));
}

void cancelling_detector::spread_noise(const payload_area& area)
{
    const float usual = std::max(area.noise, area.least_noise());
    for (int at = 0; at < area.rows * columns; at++)
        d_canceller.noise[at] = std::max(usual, area.noise * area.noisier[at]);
}

//! One Newton step towards the likeliest gains and phases.
void cancelling_detector::refine(payload_area& area)
{
    area.noise = std::max(take_residual(area), 0.5f * area.noise);
    for (int index = 0; index < 2; index++)
        if (area.users[index].frame) {
            refine_gains(area, index);
            refine_wander(area, index);
        }
    spread_gains(area);
    spread_noise(area);
}

void cancelling_detector::detect(payload_area& area, std::array<bool, 2> wanted)
{
    const int size = area.rows * columns;
    d_canceller.resize(size);
    std::copy_n(area.re, size, d_canceller.re.begin());
    std::copy_n(area.im, size, d_canceller.im.begin());
    spread_noise(area);
    d_weights.resize(size);
    for (int at = 0; at < size; at++)
        d_weights[at] = 1 / area.noisier[at];
    for (int index = 0; index < 2; index++) {
        const payload_user& user = area.users[index];
        canceller::user& u = d_canceller.users[index];
        u.code = user.frame ? &user.codec->blocks(user.mcs()) : nullptr;
        u.pam = user.frame ? user.mcs().pam() : std::array{1, 1};
        wanted[index] &= user.frame != nullptr;
    }
    spread_gains(area);
    d_canceller.decode(wanted, [&] { refine(area); });

    for (int index = 0; index < 2; index++) {
        const canceller::user& u = d_canceller.users[index];
        if (!wanted[index])
            continue;
        user_frame& frame = *area.users[index].frame;
        frame.payload = pack_bits(u.code->bits());
        frame.measured.blocks = u.code->blocks();
        frame.measured.failed_blocks = u.code->failed();
        if (!area.wants_symbols)
            continue;
        frame.symbols.resize(frame.fields.mcs.symbols());
        for (int bit = 0; bit < frame.fields.mcs.bits; bit++)
            for (int r = 0; r < area.rows; r++) {
                uint8_t* __restrict out = &frame.symbols[r * data_columns];
                const float* __restrict llrs = &u.llrs[bit * size + r * columns];
                for (int c = 0; c < data_columns; c++)
                    out[c] = out[c] << 1 | (llrs[c] > 0);
            }
    }
    const auto decoded = [](const canceller::user& u) { return !u.code || !u.code->failed(); };
    const bool all_known = decoded(d_canceller.users[0]) && decoded(d_canceller.users[1]);
    area.set_residual(all_known ? take_residual(area) : area.noise);
}

sample cancelling_detector::after_cancelling(int at) const
{
    const auto [re, im] = d_canceller.without(first(), at);
    return {re, im};
}

} // namespace gr::zcnoma::phy
