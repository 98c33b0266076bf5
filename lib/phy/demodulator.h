// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "feedback.h"
#include "kernels/dispatch.h"
#include "phase_tracker.h"
#include "synchroniser.h"

namespace gr::zcnoma::phy
{

//! What one user's frame held.
struct user_frame {
    header fields;
    measurement measured;
    float evm = 0; //!< rms distance to the decided points, over the rms of all that was received
    bytes symbols; //!< the hard decisions, still scrambled and coded
    bytes payload;
};

//! Detects one user's frame, or two users' aligned frames jointly.
class demodulator
{
public:
    using sightings = std::array<std::optional<sighting>, 2>;
    using frames = std::array<std::optional<user_frame>, 2>;

    //! Whether two frames are close enough in time and frequency to share one FFT.
    static bool aligned(const sighting& a, const sighting& b);

    demodulator();

    //! \param x the stream, whose first sample has the index `origin`
    frames read(const sample* x, int64_t origin, const sightings& seen);

    //! The start of the last payload, with the stronger user's gain and phase taken out.
    std::vector<sample> constellation() const;

private:
    using plane = std::array<float, columns>;

    //! One user's side of the grid kernel.
    struct lane {
        phase_track track;
        plane gain_re{}, gain_im{}, step_re{}, step_im{};
        std::array<sample, payload_rows> turn;
        std::array<uint8_t, payload_rows * columns> symbols;
        std::vector<float> llrs;
    };

    per_carrier average(int user, int first, int count) const;
    kernels::grid_user prepare(int user, const std::optional<user_frame>& frame, int first_row);
    void detect(frames& users, std::array<bool, 2> wanted);

    const kernels::table& d_kernels = kernels::selected();
    analyser d_analyser;
    std::vector<row> d_rows;
    std::vector<float> d_re, d_im; //!< the payload rows again, as the kernel wants them
    std::array<lane, 2> d_lanes;
    std::array<payload_codec, 2> d_codecs{payload_codec(0), payload_codec(1)};
    int d_shown_user = 0, d_shown_row = 0;
    float d_shown_scale = 1;
};

} // namespace gr::zcnoma::phy
