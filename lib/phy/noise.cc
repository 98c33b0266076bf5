// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"
#include <algorithm>

namespace gr::zcnoma::phy
{

float usual_power(const float* powers, int count, float limit)
{
    float mean = INFINITY;
    for (int kept = -1, before = -2; kept != before;) {
        const float most = limit * mean;
        before = kept, kept = 0, mean = 0;
        for (int i = 0; i < count; i++)
            if (powers[i] <= most)
                mean += powers[i], kept++;
        mean /= kept;
    }
    return mean;
}

column_noise::column_noise()
{
    d_means.fill(1);
    d_ratios.fill(1);
}

void column_noise::add(const column_values& powers)
{
    // Even noise passes either limit a few times in a million.
    constexpr float memory = 16, lasting_limit = 2.4f, sudden_limit = 13;
    for (int c = 0; c < columns; c++) {
        const float power = std::min(1e7f, powers[c]);
        d_means[c] += (power - d_means[c]) / memory;
        d_ratios[c] =
            std::max(d_means[c] > lasting_limit ? d_means[c] : 1, power > sudden_limit ? power : 1);
    }
}

float noise_rise::usual() const
{
    float octaves = 0;
    for (const float rise : d_rises)
        octaves += std::log2(rise);
    return std::exp2(octaves / memory);
}

float noise_rise::plan(float rise, float snr)
{
    d_rises[d_next] = rise;
    d_next = (d_next + 1) % memory;
    std::vector<float> sorted = d_rises;
    std::sort(sorted.begin(), sorted.end());
    float planned = 1, most = 0;
    for (int i = memory / 2; sorted.back() > 1 && i < memory; i++)
        if (const float bits = (i + 1) * std::log2(1 + snr / sorted[i]); bits > most)
            most = bits, planned = sorted[i];
    return planned;
}

row_values bursts_in(const row_values& powers, float usual)
{
    constexpr float three_rows_limit = 2.7f; // as rare as row_outlier
    row_values excess{};
    for (int r = 0; r < payload_rows; r++) {
        const float before = powers[std::max(r - 1, 0)],
                    after = powers[std::min(r + 1, payload_rows - 1)];
        // Only the quieter neighbour counts, so that a burst does not taint the row beside it.
        const float around = (powers[r] + 2 * std::min(before, after)) / 3;
        if (powers[r] > row_outlier * usual || around > three_rows_limit * usual)
            excess[r] = std::max(powers[r], around) - usual;
    }
    return excess;
}

} // namespace gr::zcnoma::phy
