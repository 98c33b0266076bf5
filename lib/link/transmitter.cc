// SPDX-License-Identifier: GPL-3.0-or-later
#include "seeds.h"
#include "transmit_chain.h"
#include <algorithm>

namespace gr::zcnoma
{
namespace
{

using phy::frame_length;
using phy::sample;

class transmitter_impl : public transmitter
{
public:
    explicit transmitter_impl(const settings& given)
        : sync_block("zcnoma_transmitter", io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(sample))),
          d_chain(given, fresh_seed(),
                  [this](const std::string& text) { d_logger->warn("{:s}", text); })
    {
        listen("packets", &transmit_chain::take_packet);
        listen("commands", &transmit_chain::take_command);
        message_port_register_out(d_status_port);
        message_port_register_out(d_symbols_port);
    }

    int max_packet() const override { return d_chain.max_packet(); }
    int frame_bytes() const override { return d_chain.frame_bytes(); }
    void set_backoff_db(double backoff_db) override { d_chain.set_backoff_db(backoff_db); }
    void restart() override { d_chain.restart(); }

    bool start() override
    {
        d_chain.forget();
        // The two users of a downlink keep their frames together by counting samples.
        const int into_frame = d_chain.is_downlink() ? nitems_written(0) % frame_length : 0;
        d_silence.assign(into_frame ? frame_length - into_frame : 0, 0);
        d_samples = &d_silence;
        d_next = 0;
        return true;
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        if (d_next == d_samples->size())
            next_frame();
        const int count = std::min<size_t>(room, d_samples->size() - d_next);
        std::copy_n(d_samples->data() + d_next, count, static_cast<sample*>(out[0]));
        d_next += count;
        return count;
    }

private:
    void listen(const char* port, void (transmit_chain::*take)(const pmt::pmt_t&))
    {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port),
                        [this, take](const pmt::pmt_t& pdu) { (d_chain.*take)(pdu); });
    }

    void next_frame()
    {
        d_samples = &d_chain.next_frame();
        d_next = 0;
        if (!pmt::is_null(message_subscribers(d_symbols_port)))
            if (const pmt::pmt_t symbols = d_chain.symbols(); !pmt::is_null(symbols))
                message_port_pub(d_symbols_port, symbols);
        message_port_pub(d_status_port, d_chain.status());
    }

    const pmt::pmt_t d_status_port = pmt::mp("status"), d_symbols_port = pmt::mp("symbols");
    transmit_chain d_chain;
    std::vector<sample> d_silence;
    const std::vector<sample>* d_samples = &d_silence; //!< those that are going out
    size_t d_next = 0;
};

} // namespace

transmitter::sptr transmitter::make(int user, int qam, bool coded, bool tdma, double backoff_db)
{
    settings given;
    given.user = user, given.qam = qam, given.tdma = tdma, given.backoff_db = backoff_db;
    given.fec = coded ? code::convolutional : code::none;
    return make(given);
}

transmitter::sptr transmitter::make(const settings& given)
{
    return gnuradio::make_block_sptr<transmitter_impl>(given);
}

} // namespace gr::zcnoma
