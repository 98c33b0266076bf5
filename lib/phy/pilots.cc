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
    float power = 0, expected = 0;
    for (int r = 0; r < area.rows; r++)
        for (int c = pilot_column(user, 0), at = r * columns + c; c < pilot_column(user + 1, 0);
             c++, at++) {
            power += std::norm(sample(area.re[at], area.im[at]));
            expected += noise * area.noisier[at];
        }
    constexpr float clearly_more = 1.3f; // four times what both sums scatter by, over all rows
    if (!(power > clearly_more * expected))
        return 0;
    return std::min((power - expected) / (area.rows * pilots_per_user * boost * boost), 1e29f);
}

} // namespace gr::zcnoma::phy
