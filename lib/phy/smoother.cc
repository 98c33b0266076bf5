// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"
#include "ofdm.h"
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

//! Degrees are judged in bands, so that each verdict rests on several of them.
constexpr int band_ends[] = {1, 3, 6, 10, 15, 21, 28, 36, 46, 64, data_columns};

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
    const double delay = mean_delay(gains);
    per_carrier ramp, level, amounts;
    for (int c = 0; c < data_columns; c++) {
        ramp[c] = phasor(carriers()[c] * delay / fft_size);
        level[c] = gains[c] * ramp[c];
    }
    for (int degree = 0; degree < data_columns; degree++)
        volk_32fc_32f_dot_prod_32fc(&amounts[degree], level.data(), polynomials()[degree].data(),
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
                    result.gains[c] += kept * amounts[degree] * polynomials()[degree][c];
        }
        start = end;
    }
    for (int c = 0; c < data_columns; c++)
        result.gains[c] *= std::conj(ramp[c]);
    return result;
}

} // namespace gr::zcnoma::phy
