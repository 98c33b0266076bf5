// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "receive_chain.h"
#include "seeds.h"
#include <chrono>
#include <gnuradio/zcnoma/receiver.h>
#include <mutex>
#include <utility>

namespace gr::zcnoma
{
namespace
{

class receiver_impl : public receiver, private receive_chain::outputs
{
public:
    receiver_impl(int node, int threads, double radio_rate)
        : sync_block("zcnoma_receiver", io_signature::make(1, 1, sizeof(phy::sample)),
                     io_signature::make(0, 0, 0)),
          d_radio_rate(radio_rate), d_chain(node, fresh_seed(), threads)
    {
        for (int port = d_chain.first_user(); port < frame_reader::port_count; port++)
            message_port_register_out(d_ports[port]);
        for (int user = d_chain.first_user(); user < 2; user++)
            publish(frame_reader::status, d_chain.describe(user));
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
        const auto start = std::chrono::steady_clock::now();
        const auto* samples = static_cast<const phy::sample*>(in[0]);
        // Once all samples are taken, the flowgraph may end. So the newest one stays in the buffer
        // while a frame is being read, and the scheduler calls again.
        int taken = available - 1;
        thread_pool& threads = d_chain.threads();
        if (taken > 0) {
            take(samples, 0, taken);
            d_last_news = std::chrono::steady_clock::now();
        }
        if (threads.is_busy() && start < d_last_news + patience) {
            if (taken == 0)
                threads.help();
        } else {
            take(samples, taken, available);
            threads.finish();
            taken = available;
        }
        if (d_radio_rate > 0)
            keep_pace(std::chrono::steady_clock::now() - start, taken);
        return taken;
    }

    bool stop() override
    {
        d_chain.threads().finish();
        return true;
    }

private:
    //! If no samples come for this long, there is no search to get on with.
    static constexpr std::chrono::microseconds patience{200};

    void take(const phy::sample* samples, int from, int to)
    {
        // UHD tags the first sample with its time, and the first one after each overflow.
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, from + (nitems_read(0) + from == 0), to, d_time_key);
        d_chain.count_overflows(tags.size());
        pass_confirmations_on();
        d_chain.process(samples + from, to - from, *this);
    }

    void keep_pace(std::chrono::duration<double> busy, int samples)
    {
        d_busy += busy;
        if (samples == 0)
            return;
        load_governor& governor = d_chain.governor();
        governor.add(std::exchange(d_busy, {}).count() * d_radio_rate / samples, samples);
        if (governor.hurried_frames() < d_next_warning)
            return;
        d_next_warning = 16 * governor.hurried_frames();
        d_logger->warn("this host needs {:.0f} % of real time at {:g} MS/s, so the LDPC decoders "
                       "give up sooner; if overflows follow, lower the sample rate",
                       100 * governor.load(), d_radio_rate / 1e6);
    }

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
        if (which != frame_reader::status)
            return;
        const std::string stream = pmt::symbol_to_string(pmt::dict_ref(message, d_stream_key, {}));
        const std::lock_guard lock(d_mutex);
        d_described[stream[1] - '1'] = message; // the stream's name begins with s1 or s2
    }

    const pmt::pmt_t d_ports[frame_reader::port_count] = {pmt::mp("s1"),
                                                          pmt::mp("s2"),
                                                          pmt::mp("reports"),
                                                          pmt::mp("status"),
                                                          pmt::mp("constellation"),
                                                          pmt::mp("cancelled"),
                                                          pmt::mp("symbols")};
    const pmt::pmt_t d_stream_key = pmt::mp("stream"), d_time_key = pmt::mp("rx_time");
    const double d_radio_rate;
    receive_chain d_chain;
    std::chrono::steady_clock::time_point d_last_news;
    std::chrono::duration<double> d_busy{}; //!< since samples were last taken
    uint64_t d_next_warning = 1;            //!< in hurried frames

    mutable std::mutex d_mutex; //!< guards what follows
    std::array<pmt::pmt_t, 2> d_described;
    std::array<std::optional<uint64_t>, 2> d_kept;
};

} // namespace

receiver::sptr receiver::make(int node, int threads, double radio_rate)
{
    // A frame has few code blocks, so more threads than these would mostly wait.
    constexpr int most_useful = 4, most_threads = 64;
    require(threads >= 0 && threads <= most_threads, "threads", "must be from 0 to 64");
    require(radio_rate >= 0 && std::isfinite(radio_rate), "radio_rate",
            "must be 0 or a sample rate");
    if (threads == 0)
        threads = std::max(1, std::min(thread_pool::cores(), most_useful) / (node == 1 ? 1 : 2));
    return gnuradio::make_block_sptr<receiver_impl>(node, threads, radio_rate);
}

} // namespace gr::zcnoma
