// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/effort.h"
#include <cstdint>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * Lowers the decoders' effort while a receiver cannot keep up with its radio.
 *
 * A frame near the threshold takes several times the work of a clean one. To give up on it sooner
 * loses that frame at worst, whereas an overflow also loses the frames that it tears.
 */
class ZCNOMA_API load_governor
{
public:
    //! \param load the time that some samples took to process, over the time that they last
    void add(double load, int samples);

    decoding_effort effort() const;

    //! The mean over some frames.
    double load() const { return d_load; }

    //! The frames' worth of samples that have come while the effort was lowered.
    uint64_t hurried_frames() const { return d_hurried; }

private:
    void end_frame(double load);

    double d_load = 0, d_busy = 0; //!< the latter in samples, of the frame in hand
    int d_samples = 0;
    int d_level = 0, d_frames_at_level = 0;
    uint64_t d_hurried = 0;
};

} // namespace gr::zcnoma
