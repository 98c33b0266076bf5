// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "feedback.h"

namespace gr::zcnoma::phy
{

/*!
 * A transmitter's frame timing and frequency shift.
 *
 * A command tells how far off one past frame was. Since that frame's own timing and shift are on
 * record, the correction is absolute: late, lost or repeated commands cannot make it overshoot.
 */
class steering
{
public:
    //! A frame may start this much before the last one ends, which cuts into its first prefix.
    static constexpr int most_overlap = 4;

    //! A user whom nobody hears may sit on the other's slot, so it moves after this many frames.
    //! That leaves time for one of the other's gaps, and for the answer.
    static constexpr int frames_per_hop = 16;

    void apply(const command& order);

    //! Moves all later frames by some samples.
    void hop(int samples);

    //! Records the next frame, and returns the samples of silence before it; negative to overlap.
    int next_frame(uint16_t counter);

    double shift() const { return d_shift; } //!< cycles per sample

private:
    void follow(double anchor, bool learn_rate);
    void follow_shift(int64_t time, double shift);

    struct past_frame {
        int counter = -1;
        int64_t start = 0;
        double shift = 0;
    };

    std::array<past_frame, 1024> d_past; //!< by counter; 18 s at 1 MS/s
    int64_t d_end = 0;                   //!< of the last frame, in samples since the start
    double d_shift = 0;

    // The right shift at the sample d_shift_time, and its change per frame.
    double d_shift_then = 0, d_shift_slope = 0;
    int64_t d_shift_time = 0;
    int d_fixes = 0;

    // Frames should start at d_anchor + n d_period.
    double d_anchor = 0, d_period = frame_length;
    double d_span = -1; //!< the frames over which d_period was measured; -1 before the first fix
};

} // namespace gr::zcnoma::phy
