// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fourier.h"

namespace gr::zcnoma::phy
{

/*!
 * Frequency-domain excision of narrowband interference, for the search and the headers.
 *
 * A carrier repeats as a sync symbol does, and so captures the search. The exciser cuts it out of
 * short overlapping spectra, which lets it follow any keying. The cut also takes the signal there,
 * so payloads are read from the stream as it came. Without an interferer nothing is changed.
 */
class exciser
{
public:
    static constexpr int block = 256, hop = block / 2;

    //! One block in this many is watched, which costs little and meets most slots.
    static constexpr int blocks_per_look = 9;

    //! When an interferer is first seen, it is also cut from the samples since the look before.
    static constexpr int look_back = blocks_per_look * hop;

    exciser();

    /*!
     * Works through the whole blocks that start from `from` on and end by `to`. It may go back
     * by `look_back`.
     * \param copy of `x`, from which the interference is subtracted
     * \return where the next block starts. Up to `look_back` before that, `copy` is final.
     */
    int run(const sample* x, sample* copy, int from, int to);

private:
    const sample* analyse(const sample* x);
    void watch();
    void excise(const sample* bins, sample* copy);

    fourier d_forward{block, fourier::forward}, d_inverse{block, fourier::inverse};
    volk::vector<float> d_window, d_powers, d_mean_powers;
    //! The mean power in a bin at each look of the last four frames, of which some met a slot.
    std::array<float, 64> d_levels{};
    int d_carrier = 0; //!< the bin in which an interferer last stood out
    int d_alert = 0;   //!< the blocks for which it is still expected
    int d_skipped = 0; //!< the blocks in a row that were left as they were
    uint64_t d_blocks = 0;
};

} // namespace gr::zcnoma::phy
