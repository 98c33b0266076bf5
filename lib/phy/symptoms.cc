// SPDX-License-Identifier: GPL-3.0-or-later
#include "symptoms.h"

namespace gr::zcnoma::phy
{
namespace
{

//! Roughly what a lone user needs: Shannon's SNR, times the code's gap to it.
float snr_needed(const mcs& mcs)
{
    const float gap = mcs.is_ldpc() ? 1.5f : mcs.code == mcs::uncoded ? 7 : 4;
    return gap * (std::exp2(mcs.bits * mcs.code_rate()) - 1);
}

} // namespace

void symptoms::approach(const symptoms& other, float share)
{
    for (float symptoms::*field : {&symptoms::tone, &symptoms::bursts, &symptoms::phase_noise,
                                   &symptoms::kurtosis, &symptoms::weakest_snr, &symptoms::pilots})
        if (std::isfinite(other.*field))
            this->*field += (other.*field - this->*field) * share;
    fade = other.fade;
    shared = other.shared;
    notched = other.notched;
}

const char* symptoms::cause(const mcs& mcs) const
{
    // OFDM has 1.99. Clipping that distorts by -30 dB takes it to about 1.93.
    if (kurtosis + pilots < 1.94f && tone < 1 && !in_a_fade())
        return "the signal is clipped: lower the gains, or raise the back-off";
    const bool enough_snr = weakest_snr > 1.5f * snr_needed(mcs);
    if ((tone > 1 || (notched && enough_snr)) && bursts < std::max(tone, 1.f))
        return "a tone or LO leakage lies in the band";
    if (bursts > 1)
        return "bursts of interference hit the frames";
    if (in_a_fade())
        return "too little SNR for this mode: the channel is in a fade";
    if (phase_noise > 0.3f &&
        weakest_snr > 2) // Plain noise gives 0.06, and more where it is heavy.
        return "too much phase noise for this mode";
    if (shared && weakest_snr > 4 * snr_needed(mcs))
        return "the users' points collide: the design does not fit the channel";
    return "too little SNR for this mode";
}

float kurtosis_of(const sample* x, int count)
{
    double second = 0, fourth = 0;
    for (int i = 0; i < count; i++) {
        const double power = std::norm(x[i]);
        second += power, fourth += power * power;
    }
    return count * fourth / (second * second);
}

} // namespace gr::zcnoma::phy
