// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancelling_detector.h"
#include "ofdm.h"
#include "smoother.h"
#include <algorithm>

namespace gr::zcnoma::phy
{
namespace
{

static_assert(columns == kernels::grid_columns && payload_rows <= kernels::most_grid_rows);

//! Bounds a step of the refinement, where the samples say next to nothing.
constexpr float least_clarity = 0.1f;

} // namespace

void cancelling_detector::spread(const payload_area& area, int index)
{
    canceller::user& u = d_canceller.users[index];
    if (const payload_user& user = area.users[index]; user.frame)
        spread_gains(user.gain, user.step, user.turn.data(), area.rows, u.re.data(), u.im.data());
}

//! Returns the expected usual power of the noise, and sets d_sums and d_clarity.
float cancelling_detector::take_residual(const payload_area& area)
{
    kernels::selected().sum_residual(
        {d_weights.size(), d_canceller.re.data(), d_canceller.im.data(), d_weights.data()},
        {d_canceller.view(0), d_canceller.view(1)}, d_sums);
    d_clarity = std::max(1 - d_sums.doubt / d_sums.power, least_clarity);
    return d_sums.power / (area.rows * data_columns);
}

void cancelling_detector::refine_gains(payload_area& area, int index) const
{
    const auto& [along, across, known] = d_sums.by_column[index];
    // Least squares over the payload and the references, with energies in units of the levels.
    payload_user& user = area.users[index];
    per_carrier fitted;
    std::array<float, data_columns> variances;
    float variance = 0;
    for (int c = 0; c < data_columns; c++) {
        const float trust = user.trust * (user.noisier ? 1 / user.noisier[c] : d_weights[c]);
        const float unit = std::norm(user.gain[c]) + 1e-37f;
        const float energy = d_clarity * known[c] / unit + trust;
        const sample pull = user.gain[c] * (sample(along[c], across[c]) / unit) +
                            trust * (user.measured[c] - user.gain[c]);
        fitted[c] = user.gain[c] + pull / energy;
        variances[c] = area.noise / energy;
        variance += variances[c] / data_columns;
    }
    user.gain = user.noisier ? smooth(fitted.data(), 1, variances.data()).gains
                             : smooth(fitted.data(), variance).gains;
}

void cancelling_detector::refine_wander(payload_area& area, int index) const
{
    const auto& [along, across, known] = d_sums.by_row[index];
    row_values phases{}, sizes{};
    float variance = 0;
    for (int r = 0; r < area.rows; r++) {
        const float energy = d_clarity * known[r] + pilots_per_user * area.noise;
        phases[r] = across[r] / energy;
        sizes[r] = along[r] / energy;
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
    std::transform(
        area.noisier, area.noisier + area.rows * columns, d_canceller.noise.begin(),
        [usual, noise = area.noise](float ratio) { return std::max(usual, noise * ratio); });
}

//! One Newton step towards the likeliest gains and phases.
void cancelling_detector::refine(payload_area& area)
{
    area.noise = std::max(take_residual(area), 0.5f * area.noise);
    for (int index = 0; index < 2; index++)
        if (area.users[index].frame) {
            refine_gains(area, index);
            refine_wander(area, index);
            spread(area, index);
        }
    spread_noise(area);
}

void cancelling_detector::detect(payload_area& area, std::array<bool, 2> wanted,
                                 decoding_effort effort)
{
    const int size = area.rows * columns;
    d_canceller.resize(size);
    std::copy_n(area.re, size, d_canceller.re.begin());
    std::copy_n(area.im, size, d_canceller.im.begin());
    spread_noise(area);
    d_weights.resize(size);
    for (int at = 0; at < size; at += columns)
        std::transform(area.noisier + at, area.noisier + at + data_columns, &d_weights[at],
                       [](float ratio) { return 1 / ratio; });
    for (int index = 0; index < 2; index++) {
        const payload_user& user = area.users[index];
        canceller::user& u = d_canceller.users[index];
        u.code = user.frame ? &user.codec->blocks(user.mcs()) : nullptr;
        u.pam = user.frame ? user.mcs().pam() : std::array{1, 1};
        wanted[index] &= user.frame != nullptr;
        spread(area, index);
    }
    d_canceller.decode(wanted, effort, [&] { refine(area); });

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
                const int8_t* __restrict beliefs = &u.beliefs[bit * size + r * columns];
                for (int c = 0; c < data_columns; c++)
                    out[c] = out[c] << 1 | (beliefs[c] < 0);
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
