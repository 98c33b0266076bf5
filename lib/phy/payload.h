// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding.h"
#include "feedback.h"
#include "phase_tracker.h"
#include "symptoms.h"

// What the detectors are given, and what they fill in.
namespace gr::zcnoma::phy
{

//! What one user's frame held.
struct user_frame {
    header fields;
    measurement measured;
    float evm = 0; //!< rms distance to the decided points, over the rms of all that was received
    bytes symbols; //!< the hard decisions, still scrambled and coded
    bytes payload;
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

    const phy::mcs& mcs() const { return frame->fields.mcs; }
    float power() const; //!< at the receiver
};

//! Payload rows that one user has alone, or that both share.
struct payload_area {
    int rows = 0;
    const float *re = nullptr, *im = nullptr; //!< [row][column]
    float noise = 0;                          //!< the usual power per subcarrier
    const float* noisier = nullptr;           //!< [row][column]: the noise there, over the usual
    bool wants_symbols = true;
    std::array<payload_user, 2> users;

    //! Gives each user's frame the EVM, from the mean squared distance to the decided points.
    void set_residual(float residual);
};

inline float payload_user::power() const
{
    return frame ? mean_power(gain) / std::pow(mcs().full_scale(), 2.f) : 0;
}

inline void payload_area::set_residual(float residual)
{
    for (payload_user& user : users)
        if (user.frame)
            user.frame->evm = std::sqrt(residual / (users[0].power() + users[1].power()));
}

} // namespace gr::zcnoma::phy
