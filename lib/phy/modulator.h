// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "ofdm.h"
#include "slot.h"

namespace gr::zcnoma::phy
{

//! Builds one user's frames.
class modulator
{
public:
    explicit modulator(int user);

    /*!
     * \param fields the frame's header; its level is filled in here
     * \param scale w exp(j phase) / W on each data subcarrier
     * \param symbols the payload, if the header announces one
     * \param out frame_length samples
     */
    void write(header fields, per_carrier scale, const bytes& symbols, double backoff_db,
               sample* out);

private:
    void write_slot(const header& fields, const per_carrier& scale, sample* frame);
    void write_row(const row& values, int index, sample* frame);

    const kernels::table& d_kernels = kernels::selected();
    const int d_user;
    float d_amplitude = 0;
    fourier d_fft{fft_size, fourier::inverse};
    slot_codec d_slot_codec;
};

} // namespace gr::zcnoma::phy
