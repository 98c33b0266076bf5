// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "image.h"
#include "noise.h"
#include "ofdm.h"
#include "slot.h"

namespace gr::zcnoma::phy
{

//! One user's slot, found and measured.
struct sighting {
    int user;
    double arrival;   //!< of the frame's first sample, on the receiver's sample count
    double frequency; //!< the carrier frequency offset (CFO), in cycles per sample
    float power;      //!< mean of |gain|^2
    float noise;      //!< per subcarrier, with the user's own distortion
    header fields;
    slot sent;             //!< what the slot held, but for the design
    column_values scatter; //!< one sample of each column's noise, as a power over `noise`
    sample image;          //!< the factor of the receiver's IQ imbalance
};

//! Something that looked like a slot but cannot be used.
struct near_miss {
    enum cause { off_frequency, unreadable_header };
    cause why;
    int user;
    double frequency;
    float match; //!< 0 to 1
};

/*!
 * Timing and CFO synchronisation: finds slots (preambles) in a stream. It carries nothing over from
 * frame to frame, so lost samples or a restarted transmitter cost only the frame that they hit.
 */
class synchroniser
{
public:
    //! Six subcarriers: 47 kHz at 1 MS/s. Beyond, the band's edge meets the radios' filters.
    static constexpr double most_offset = 6.0 / fft_size;

    //! scan() reads this far before and after the positions that it tries.
    static constexpr int reads_before = (slot_rows + 2) * symbol_length;
    static constexpr int reads_after = (slot_rows + 2) * symbol_length;

    synchroniser();

    /*!
     * Tries the positions from `from` up to `to` in `x`, whose first sample has the index `origin`.
     * \return where the next scan should start
     */
    int scan(const sample* x, int64_t origin, int from, int to, std::vector<sighting>& found,
             std::vector<near_miss>& missed);

private:
    struct candidate {
        int user, start; //!< `start` is the frame's
        double frequency;
        float match; //!< 0 to 1
    };

    candidate identify(const sample* x, int position, sample repetition);
    std::optional<header> read_header(const slot& rows, int user);
    bool read_map(const slot& rows, const row& gains, sighting& seen);
    std::optional<sighting> measure(const sample* x, const candidate& guess);

    static constexpr int tone_pairs = highest_carrier; //!< of adjacent even subcarriers

    analyser d_analyser;
    image_estimator d_image;
    slot_codec d_slot_codec;
    std::array<std::array<sample, tone_pairs>, 2> d_steps{}; //!< from each sync tone to the next
    std::vector<sample> d_products;
    std::vector<float> d_energies;
};

} // namespace gr::zcnoma::phy
