// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding.h"
#include "feedback.h"
#include "packets.h"
#include "phase_tracker.h"
#include "symptoms.h"

// What the detectors are given, and what they fill in.
namespace gr::zcnoma::phy
{

//! What a HARQ stream has gained since its last frame, and what it still lacks.
struct harq_outcome {
    struct lack {
        uint32_t sequence;
        float deficit; //!< over the block's size
        int offset;
    };

    std::vector<packet> packets;
    int decoded = 0;         //!< transport blocks
    bool in_trouble = false; //!< more has failed than first tries do, which are meant to
    float information = 0;   //!< in a symbol of this frame
    float collected = 0;     //!< bytes: of each open block, the share that it has of its need
    std::vector<lack> lacking;

    //! Completes the acknowledgement of the packets.
    void add_to(acknowledgement& news) const;
};

//! What one user's frame held.
struct user_frame {
    header fields;
    measurement measured;
    float evm = 0; //!< rms distance to the decided points, over the rms of all that was received
    bytes symbols; //!< the hard decisions, still scrambled and coded
    bytes payload; //!< without HARQ
    std::optional<harq_outcome> harq;
    symptoms seen;
};

//! One user, as its slot and pilots show it.
struct payload_user {
    user_frame* frame = nullptr; //!< null for a user who is not in these rows
    payload_codec* codec = nullptr;
    per_carrier measured{}; //!< the gain on the integer levels in the first row, but for `turn`
    per_carrier gain{};     //!< the same, smoothed; a detector refines it
    per_carrier step{};     //!< what each further row multiplies it by
    std::array<sample, payload_rows> turn{}; //!< what all columns share in each row
    float trust = 1; //!< the noise power over the variance of `measured`: an energy of levels
    const float* noisier = nullptr; //!< what an interferer multiplies that variance by, by column

    const phy::mcs& mcs() const { return frame->fields.mcs; }
    float power() const; //!< at the receiver
};

//! Writes gain[column] step[column]^row turn[row] to [row][column], and 0 for the pilots.
inline void spread_gains(const per_carrier& gain, const per_carrier& step, const sample* turn,
                         int rows, float* re, float* im)
{
    row first{}, steps{};
    std::copy(gain.begin(), gain.end(), first.begin());
    std::copy(step.begin(), step.end(), steps.begin());
    const auto floats = [](const sample* values) { return reinterpret_cast<const float*>(values); };
    kernels::selected().spread_gains(floats(first.data()), floats(steps.data()), floats(turn), rows,
                                     re, im);
}

//! Payload rows that one user has alone, or that both share.
struct payload_area {
    int rows = 0;
    const float *re = nullptr, *im = nullptr; //!< [row][column]
    float noise = 0;                          //!< the usual power per subcarrier
    const float* noisier = nullptr;           //!< [row][column]: the noise there, over the usual
    bool wants_symbols = true;
    std::array<payload_user, 2> users;

    //! More confidence than this noise gives gains nothing, and a small error of the gains would
    //! make every sample an outlier.
    float least_noise() const;

    //! Gives each user's frame the EVM, from the mean squared distance to the decided points.
    void set_residual(float residual);
};

inline void harq_outcome::add_to(acknowledgement& news) const
{
    news.progress += uint32_t(collected);
    news.information = information;
    for (const auto& [sequence, deficit, offset] : lacking)
        if (const uint32_t ahead = sequence - news.next; ahead < news.window) {
            const float steps = std::min(std::ceil(deficit * shortfall::unit), 255.f);
            news.shortfalls.push_back({uint16_t(ahead), uint8_t(steps), uint8_t(offset)});
        }
}

inline float payload_user::power() const
{
    return frame ? mean_power(gain) / std::pow(mcs().full_scale(), 2.f) : 0;
}

inline float payload_area::least_noise() const
{
    constexpr float most_snr_per_level = 25;
    float least = INFINITY;
    for (const payload_user& user : users)
        if (user.frame)
            least = std::min(least, mean_power(user.gain) / most_snr_per_level);
    return least;
}

inline void payload_area::set_residual(float residual)
{
    for (payload_user& user : users)
        if (user.frame)
            user.frame->evm = std::sqrt(residual / (users[0].power() + users[1].power()));
}

} // namespace gr::zcnoma::phy
