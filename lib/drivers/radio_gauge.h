// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <gnuradio/sync_block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

//! Passes one channel of a radio through, and tells other threads whether samples should flow.
//! Each overflow that gr-soapy prints becomes an rx_time tag, as from gr-uhd, with the host's time.
class ZCNOMA_API radio_gauge : public sync_block
{
public:
    using sptr = std::shared_ptr<radio_gauge>;
    explicit radio_gauge(basic_block_sptr radio);

    bool running() const { return d_running; }
    uint64_t samples() const { return d_samples; }

    bool start() override;
    bool stop() override;
    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override;

private:
    const basic_block_sptr d_radio;
    uint64_t d_overflows;
    std::atomic<bool> d_running = false;
    std::atomic<uint64_t> d_samples = 0;
};

} // namespace gr::zcnoma
