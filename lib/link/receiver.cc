// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "receive_chain.h"
#include "seeds.h"
#include <gnuradio/zcnoma/receiver.h>
#include <mutex>

namespace gr::zcnoma
{
namespace
{

class receiver_impl : public receiver, private receive_chain::outputs
{
public:
    explicit receiver_impl(int node)
        : sync_block("zcnoma_receiver", io_signature::make(1, 1, sizeof(phy::sample)),
                     io_signature::make(0, 0, 0)),
          d_chain(node, fresh_seed())
    {
        for (int port = d_chain.first_user(); port < receive_chain::port_count; port++)
            message_port_register_out(d_ports[port]);
        for (int user = d_chain.first_user(); user < 2; user++)
            publish(receive_chain::status, d_chain.describe(user));
    }

    pmt::pmt_t status(int user) const override
    {
        const std::lock_guard lock(d_mutex);
        return d_described[index_of(user)];
    }

    void confirm(int user, uint64_t packets) override
    {
        const std::lock_guard lock(d_mutex);
        d_kept[index_of(user)] = packets;
    }

    int work(int available, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        // UHD tags the first sample with its time, and the first one after each overflow.
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, nitems_read(0) == 0, available, pmt::mp("rx_time"));
        d_chain.count_overflows(tags.size());
        pass_confirmations_on();
        d_chain.process(static_cast<const phy::sample*>(in[0]), available, *this);
        return available;
    }

private:
    int index_of(int user) const
    {
        require(user > d_chain.first_user() && user <= 2, "user",
                "must be one that this receiver hears");
        return user - 1;
    }

    void pass_confirmations_on()
    {
        const std::lock_guard lock(d_mutex);
        for (int user = 0; user < 2; user++)
            if (d_kept[user])
                d_chain.confirm(user, *d_kept[user]);
    }

    bool wants(receive_chain::port which) override
    {
        return !pmt::is_null(message_subscribers(d_ports[which]));
    }

    void publish(receive_chain::port which, const pmt::pmt_t& message) override
    {
        message_port_pub(d_ports[which], message);
        if (which != receive_chain::status)
            return;
        const std::string stream = pmt::symbol_to_string(pmt::dict_ref(message, d_stream_key, {}));
        const std::lock_guard lock(d_mutex);
        d_described[stream[1] - '1'] = message; // the stream's name begins with s1 or s2
    }

    const pmt::pmt_t d_ports[receive_chain::port_count] = {pmt::mp("s1"),
                                                           pmt::mp("s2"),
                                                           pmt::mp("reports"),
                                                           pmt::mp("status"),
                                                           pmt::mp("constellation"),
                                                           pmt::mp("cancelled"),
                                                           pmt::mp("symbols")};
    const pmt::pmt_t d_stream_key = pmt::mp("stream");
    receive_chain d_chain;

    mutable std::mutex d_mutex; //!< guards what follows
    std::array<pmt::pmt_t, 2> d_described;
    std::array<std::optional<uint64_t>, 2> d_kept;
};

} // namespace

receiver::sptr receiver::make(int node) { return gnuradio::make_block_sptr<receiver_impl>(node); }

} // namespace gr::zcnoma
