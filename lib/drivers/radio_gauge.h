// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <gnuradio/sync_block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * Passes one channel of a radio through, and tells other threads whether samples should flow.
 *
 * On the way to a transmitter it limits the samples, because most drivers let a peak wrap around.
 * It counts the underruns that gr-uhd reports to its port `async_msgs`. It can also turn each
 * overflow that gr-soapy prints into an rx_time tag, as from gr-uhd, with the host's time.
 */
class ZCNOMA_API radio_gauge : public sync_block
{
public:
    using sptr = std::shared_ptr<radio_gauge>;
    radio_gauge(basic_block_sptr radio, bool limits, bool tags_overflows);

    bool running() const { return d_running; }
    uint64_t samples() const { return d_samples; }
    uint64_t underruns() const { return d_underruns; }

    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override;

private:
    void tag_overflows();

    const basic_block_sptr d_radio;
    const bool d_limits, d_tags_overflows;
    uint64_t d_overflows;
    std::atomic<bool> d_running = false;
    std::atomic<uint64_t> d_samples = 0, d_underruns = 0;
};

} // namespace gr::zcnoma
