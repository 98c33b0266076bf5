// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilots.h"
#include "ofdm.h"
#include "smoother.h"

namespace gr::zcnoma::phy
{

void anchor_on_pilots(payload_area& area, int index, const phase_track& track)
{
    payload_user& user = area.users[index];
    const auto& carrier = carriers();
    const double slope = mean_delay(user.gain.data()) / fft_size; // turns from column to column
    sample along = 0;
    float energy = 0;
    for (int c = pilot_column(index, 0); c < pilot_column(index + 1, 0); c++) {
        // The cubic through the two data columns on either side.
        const int above =
            std::upper_bound(&carrier[0], &carrier[data_columns], carrier[c]) - &carrier[0];
        sample gain = 0;
        for (const auto& [column, share] :
             {std::pair{above - 2, -1}, {above - 1, 4}, {above, 4}, {above + 1, -1}})
            gain +=
                user.gain[column] * phasor(slope * (carrier[column] - carrier[c])) * (share / 6.f);
        gain *= boost / (user.frame->fields.amplitude() * user.mcs().full_scale());
        const sample step = phasor(track.per_row(carrier[c]));
        for (int r = 0, row = user.mcs().first_row(); r < user.mcs().rows;
             r++, row++, gain *= step) {
            const sample expected = gain * user.turn[r] * known(index)[row * columns + c];
            const float weight = 1 / area.noisier[r * columns + c];
            along += weight * sample(area.re[r * columns + c], area.im[r * columns + c]) *
                     std::conj(expected);
            energy += weight * std::norm(expected);
        }
    }
    if (const sample factor = along / energy; std::isfinite(std::norm(factor)) && factor != 0.f)
        for (sample& gain : user.gain)
            gain *= factor;
}

float power_on_pilots(const payload_area& area, int user, float noise)
{
    // An interferer may lie on a pilot's column, so the quieter half of them decides.
    std::array<float, pilots_per_user> excess{};
    for (int p = 0; p < pilots_per_user; p++) {
        for (int r = 0, at = pilot_column(user, p); r < area.rows; r++, at += columns)
            excess[p] += (std::norm(sample(area.re[at], area.im[at])) - noise * area.noisier[at]) /
                         area.rows;
        if (!std::isfinite(excess[p]))
            return 0;
    }
    std::sort(excess.begin(), excess.end());
    const float power = (excess[0] + excess[1]) / 2;
    constexpr float clearly_there = 0.3f; // of the noise: four times what that mean scatters by
    return power > clearly_there * noise ? std::min(power / (boost * boost), 1e29f) : 0;
}

} // namespace gr::zcnoma::phy
