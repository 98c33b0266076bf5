// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

namespace gr::zcnoma::phy
{

/*!
 * The receiver's IQ imbalance: the factor w for which x - w conj(x) has no image.
 *
 * It is learnt from the known symbols. A blind estimate would take the slots, which are the same
 * in every frame, for an image 30 dB down.
 */
class image_estimator
{
public:
    //! 0 until an image stands out from the noise.
    sample factor() const
    {
        const double significance = std::norm(d_sum) / d_weight;
        return significance > 9 ? sample(d_sum / d_weight * (1 - 1 / significance)) : 0;
    }

    /*!
     * \param rest what is left of some rows, corrected by factor(), once their signal is taken
     * away. The image that is found is taken out of it. \param mirrored the same of the conjugated
     * samples
     */
    void add(row& rest, const row& mirrored)
    {
        constexpr double memory = 64; // slots
        std::complex<double> along = 0;
        double energy = 0, left = 0;
        for (int c = 0; c < columns; c++) {
            along += rest[c] * std::conj(mirrored[c]);
            energy += std::norm(mirrored[c]);
            left += std::norm(rest[c]);
        }
        const std::complex<double> more = along / energy;
        // No radio keeps its image steady to better than 70 dB.
        const double variance = std::max((left / energy - std::norm(more)) / (columns - 1), 1e-7);
        if (!std::isfinite(variance) || !(std::abs(more) < 1))
            return;
        const sample before = factor();
        d_sum += (std::complex<double>(before) + more) / variance - d_sum / memory;
        d_weight += 1 / variance - d_weight / memory;
        for (int c = 0; c < columns; c++)
            rest[c] -= (factor() - before) * mirrored[c];
    }

private:
    std::complex<double> d_sum = 0;
    double d_weight = 0;
};

} // namespace gr::zcnoma::phy
