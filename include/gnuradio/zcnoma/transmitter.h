// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * \brief S1 or S2 of the packet link: packets in, a continuous stream of OFDM frames out.
 *
 * Message inputs: `packets` (PDUs of bytes) and `commands` (from the design block). Packets wait,
 * up to 1024 of them, until a command allows the payload; until then frames hold training alone.
 * Message outputs: `status` (a dictionary per frame) and `symbols` (each payload as sent).
 */
class ZCNOMA_API transmitter : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    enum class code { none, convolutional, ldpc };

    static constexpr int automatic = 0;

    struct settings {
        int user = 1;           //!< 1 or 2
        int qam = 16;           //!< 2, 4, 8, ... 256, or `automatic` to let the link pick the MCS
        code fec = code::none;  //!< the convolutional code has the rate 1/2
        double code_rate = 0.5; //!< of the LDPC code: 1/5 to 11/12, in steps of 1/240
        bool tdma = false;      //!< whether the user keeps to its own part of the payload
        double backoff_db = 15; //!< the rms at full power, below the DAC's full scale of 1
        bool reliable = false;  //!< whether packets are sent again until they are acknowledged
        bool downlink = false; //!< whether the samples are added to the other user's, for one radio
        bool harq = true;      //!< whether an automatic, reliable user sends incremental redundancy
    };

    static sptr make(const settings& given);

    //! \param coded whether the payload has the convolutional code
    static sptr make(int user, int qam = 16, bool coded = false, bool tdma = false,
                     double backoff_db = 15);

    //! In bytes. Longer packets are dropped and counted.
    virtual int max_packet() const = 0;

    //! What a frame now holds of packets, each of which takes 10 bytes more than its data.
    virtual int frame_bytes() const = 0;

    virtual void set_backoff_db(double backoff_db) = 0;

    //! From the next frame on, acts as if it had just been switched on. Its packets stay, and
    //! their numbers go on.
    virtual void restart() = 0;
};

} // namespace gr::zcnoma
