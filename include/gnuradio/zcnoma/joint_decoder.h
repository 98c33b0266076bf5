// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zcnoma/schedule.h>

namespace gr::zcnoma
{

/*!
 * \brief Receiver D1 for two LDPC-coded users: z1 in, S1's and S2's message bits out.
 *
 * It decodes whichever user it can, cancels that user, and decodes the other; while neither
 * decodes, it iterates between the decoders. Each user's codewords start at the first symbol and
 * follow one another, most significant bit of a symbol first. The optional third output is z1 less
 * the user that was cancelled first. Stream tags are not passed on.
 */
class ZCNOMA_API joint_decoder : virtual public block
{
public:
    using sptr = std::shared_ptr<joint_decoder>;

    /*!
     * \param k, n the sizes of S1's and S2's codes, as for ldpc_encoder
     * \param h11, h21 the true gains, where they differ from the design's
     */
    static sptr make(schedule::sptr design, double noise_power, std::array<int, 2> k,
                     std::array<int, 2> n, optional_gain h11 = {}, optional_gain h21 = {});

    virtual void set_design(schedule::sptr design) = 0;
    virtual void set_noise_power(double noise_power) = 0;
    virtual void set_h11(optional_gain h11) = 0;
    virtual void set_h21(optional_gain h21) = 0;
};

} // namespace gr::zcnoma
