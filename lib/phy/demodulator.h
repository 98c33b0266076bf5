// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancelling_detector.h"
#include "feedback.h"
#include "harq/receiver.h"
#include "joint_detector.h"
#include "narrowband.h"

namespace gr::zcnoma::phy
{

//! Channel estimation and detection of one user's frame, or of two users' aligned frames jointly.
class demodulator
{
public:
    using sightings = std::array<std::optional<sighting>, 2>;
    using frames = std::array<std::optional<user_frame>, 2>;

    //! Whether two frames are close enough in time and frequency to share one FFT.
    static bool aligned(const sighting& a, const sighting& b);

    //! \param wanted whose payloads to deliver
    demodulator(std::array<bool, 2> wanted, thread_pool& threads);

    //! \param x the stream, whose first sample has the index `origin`
    frames read(const sample* x, int64_t origin, const sightings& seen);

    //! Whether frames must come with their hard decisions, and after_cancelling() with HARQ.
    void want(bool symbols, bool cancelled)
    {
        d_wants_symbols = symbols, d_wants_cancelled = cancelled;
    }

    void set_effort(decoding_effort effort) { d_effort = effort; }

    //! The start of the last payload, with the stronger user's gain and phase taken out.
    std::vector<sample> constellation() const;

    //! The same once a user is cancelled, in the other's units. Empty unless one was.
    std::vector<sample> after_cancelling() const;

private:
    void read_slot(const sighting& seen);
    per_carrier average(const sighting& seen, int first, int end) const;
    void map_noise(frames& users);
    const float* slot_noisier(int user, int first, int end);
    float reference_noise(const sighting& seen, const float* noisier) const;
    float prepare(const sighting& seen, user_frame& frame);
    void follow_fade(int user, float power);
    void note_symptoms(std::array<bool, 2> present);
    void detect_payloads(const sightings& seen, frames& users);
    void detect(const sightings& seen, frames& users, std::array<bool, 2> present);
    template <class Source>
    std::vector<sample> shown(int user, Source source) const;

    const std::array<bool, 2> d_wanted;
    bool d_wants_symbols = true, d_wants_cancelled = true;
    decoding_effort d_effort;
    analyser d_analyser;
    std::vector<row> d_rows;
    std::vector<guard_row> d_guards = std::vector<guard_row>(frame_rows);
    narrowband_canceller d_narrowband;
    const column_values* d_interference = nullptr; //!< its noise map of all rows, if it made one
    std::array<column_values, 2> d_slot_noisier;
    std::vector<float> d_re, d_im; //!< the payload rows again, as the kernels want them
    column_noise d_column_noise;
    noise_rise d_rise;
    float d_noise = 0;            //!< the usual power per subcarrier
    std::vector<float> d_noisier; //!< [row][column]: the noise there, over the usual
    std::array<phase_tracker, 2> d_trackers;
    std::array<phase_track, 2> d_tracks;
    std::array<std::array<per_carrier, slot_rows>, 2> d_slot_gains;
    std::array<payload_codec, 2> d_codecs{payload_codec(0), payload_codec(1)};
    joint_detector d_joint;
    cancelling_detector d_cancelling;
    harq::receiver d_harq;

    // Of the last payload. The frames that the area points to are gone by the time it is shown.
    payload_area d_area;
    std::array<float, 2> d_full_scales{};
    int d_stronger = 0;
    enum class cancelling { none, in_the_frame, late } d_cancelled = cancelling::none;
    std::array<float, 2> d_usual_powers{};   //!< of each user's gain, over some seconds
    std::array<float, 2> d_fades{1, 1};      //!< the last one over that
    std::array<float, 2> d_amplitudes{1, 1}; //!< of each user's last payload
};

} // namespace gr::zcnoma::phy
