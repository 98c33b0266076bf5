// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"
#include "ofdm.h"
#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

//! VOLK 2.5 needs the real factors of a dot product aligned, even in its unaligned version.
using basis = std::vector<volk::vector<float>>;

//! Orthonormal polynomials over the data subcarriers. Degree d follows delays of about 0.4 d
//! samples.
const basis& polynomials()
{
    static const basis made = [] {
        std::vector<std::array<double, data_columns>> exact(data_columns);
        basis rounded(data_columns, volk::vector<float>(data_columns));
        for (int degree = 0; degree < data_columns; degree++) {
            auto& p = exact[degree];
            const auto along = [&](const auto& q) {
                return std::inner_product(p.begin(), p.end(), q.begin(), 0.0);
            };
            for (int c = 0; c < data_columns; c++)
                p[c] = degree ? exact[degree - 1][c] * carriers()[c] : 1;
            for (int lower = 0; lower < 2 * degree; lower++) { // twice over, against rounding
                const auto& q = exact[lower % degree];
                const double share = along(q);
                for (int c = 0; c < data_columns; c++)
                    p[c] -= share * q[c];
            }
            const double length = std::sqrt(along(p));
            for (int c = 0; c < data_columns; c++)
                rounded[degree][c] = p[c] /= length;
        }
        return rounded;
    }();
    return made;
}

//! The polynomials times `scales`, made orthonormal again.
basis scaled_polynomials(const std::array<float, data_columns>& scales)
{
    basis made(data_columns, volk::vector<float>(data_columns));
    for (int degree = 0; degree < data_columns; degree++) {
        float* __restrict p = made[degree].data();
        const auto along = [&](const float* q) {
            float sum;
            volk_32f_x2_dot_prod_32f(&sum, p, q, data_columns);
            return sum;
        };
        const auto remove = [&](int lower) {
            const float* q = made[lower].data();
            const float share = along(q);
            for (int c = 0; c < data_columns; c++)
                p[c] -= share * q[c];
        };
        for (int c = 0; c < data_columns; c++)
            p[c] = degree ? made[degree - 1][c] * polynomials()[1][c] : scales[c];
        for (int lower = std::max(degree - 2, 0); lower < degree; lower++)
            remove(lower);
        for (int lower = 0; lower < degree; lower++) // only rounding is left for these
            remove(lower);
        const float length = std::sqrt(along(p));
        for (int c = 0; c < data_columns; c++)
            p[c] /= length;
    }
    return made;
}

//! A column's gain as the others suggest it. The nearest that have a fair weight decide.
sample from_neighbours(const sample* gains, const float* weights, double delay, int column)
{
    const auto& carrier = carriers();
    sample sum = 0;
    float total = 0;
    for (int c = 0; c < data_columns; c++)
        if (const float apart = carrier[c] - carrier[column]; c != column) {
            const float weight = weights[c] / (apart * apart);
            sum += weight * gains[c] * phasor(apart * delay / fft_size);
            total += weight;
        }
    return sum / total;
}

//! Degrees are judged in bands, so that each verdict rests on several of them.
constexpr int band_ends[] = {1, 3, 6, 10, 15, 21, 28, 36, 46, 64, data_columns};

smoothed fit(const sample* gains, float variance, double delay, const basis& shapes)
{
    per_carrier ramp, level, amounts;
    for (int c = 0; c < data_columns; c++) {
        ramp[c] = phasor(carriers()[c] * delay / fft_size);
        level[c] = gains[c] * ramp[c];
    }
    for (int degree = 0; degree < data_columns; degree++)
        volk_32fc_32f_dot_prod_32fc(&amounts[degree], level.data(), shapes[degree].data(),
                                    data_columns);

    smoothed result{};
    int start = 0;
    for (const int end : band_ends) {
        const float width = end - start;
        float power = 0;
        for (int degree = start; degree < end; degree++)
            power += std::norm(amounts[degree]) / width;
        // Noise alone passes this test, at 2.5 standard deviations, in a few bands of a hundred.
        if (start == 0 || power > variance * (1 + 2.5f / std::sqrt(width))) {
            const float kept = start == 0 ? 1 : 1 - variance / power;
            result.variance += variance * kept * width / data_columns;
            for (int degree = start; degree < end; degree++)
                for (int c = 0; c < data_columns; c++)
                    result.gains[c] += kept * amounts[degree] * shapes[degree][c];
        }
        start = end;
    }
    for (int c = 0; c < data_columns; c++)
        result.gains[c] *= std::conj(ramp[c]);
    return result;
}

} // namespace

double mean_delay(const sample* gains)
{
    const auto& carrier = carriers();
    sample step = 0;
    for (int c = 1; c < data_columns; c++)
        if (carrier[c] == carrier[c - 1] + 1)
            step += gains[c] * std::conj(gains[c - 1]);
    return -std::arg(step) * fft_size / two_pi;
}

smoothed smooth(const sample* gains, float variance)
{
    return fit(gains, variance, mean_delay(gains), polynomials());
}

smoothed smooth(const sample* gains, float variance, const float* noisier)
{
    if (!noisier)
        return smooth(gains, variance);
    const float least = *std::min_element(noisier, noisier + data_columns);
    std::array<float, data_columns> weights, scales;
    per_carrier even; // in its noise
    float power = 0;
    for (int c = 0; c < data_columns; c++) {
        weights[c] = least / noisier[c];
        even[c] = gains[c] * std::sqrt(weights[c]);
        power += std::norm(even[c]);
    }
    power /= std::accumulate(weights.begin(), weights.end(), 0.f);
    const double delay = mean_delay(even.data());

    // Across a gap, polynomials of a high degree are free to run wild. So a column that says next
    // to nothing leans on its neighbours, which are taken to be right to 15 dB.
    constexpr float neighbours_error = 0.03f;
    const float most = std::max(2 * least, neighbours_error * power / variance);
    for (int c = 0; c < data_columns; c++) {
        const sample guess =
            noisier[c] > most ? from_neighbours(gains, weights.data(), delay, c) : 0;
        const float ratio = std::min(noisier[c], most);
        scales[c] = 1 / std::sqrt(ratio);
        even[c] = (guess + (gains[c] - guess) * (ratio / noisier[c])) * scales[c];
    }
    smoothed result = fit(even.data(), variance, delay, scaled_polynomials(scales));
    for (int c = 0; c < data_columns; c++)
        result.gains[c] /= scales[c];
    return result;
}

} // namespace gr::zcnoma::phy
