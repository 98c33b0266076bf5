// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "discard.h"
#include "hold_up.h"
#include "kernels/dispatch.h"
#include "kernels/fading.h"
#include "large_buffers.h"
#include "messages.h"
#include "user_tags.h"
#include <chrono>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/zcnoma/z_channel.h>
#include <mutex>

namespace gr::zcnoma
{
namespace
{

//! Samples per csi message; two are outstanding as a rule. More would make sliders lag, and fewer
//! would make the mappers wait for the design block.
constexpr uint64_t report_length = 8192;

//! An input that stays empty for this long is not just waiting for a thread's turn. The scheduler
//! looks at an idle block every 250 ms.
constexpr std::chrono::milliseconds stall_time{100};

using three_gains = std::array<gain, 3>;

class z_channel_impl : public large_buffers<z_channel>
{
public:
    z_channel_impl(int inputs, uint64_t seed, uint64_t block_length)
        : sync_block("zcnoma_z_channel", io_signature::make(inputs, inputs, sizeof(gr_complex)),
                     io_signature::make(0, 2, sizeof(gr_complex))),
          d_seed(seed), d_block_length(block_length)
    {
        require(block_length < 1ull << 62, "block_length", "must be below 2^62");
        message_port_register_out(d_port);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_gains(optional_gain h11, optional_gain h21, optional_gain h22) override
    {
        const bool downlink = input_signature()->max_streams() == 1;
        require(h21.has_value() != downlink, "h21", "cannot be added or left out later");
        require(!downlink || (h11 && h22), "h21", "may be left out only beside h11 and h22");
        const three_gains gains = {checked_gain("h11", h11).value_or(0),
                                   checked_gain("h21", h21).value_or(0),
                                   checked_gain("h22", h22).value_or(0)};
        const std::lock_guard lock(d_mutex);
        d_gains = gains;
    }

    void set_noise_power(std::array<double, 2> noise_power) override
    {
        for (const double power : noise_power)
            require(std::isfinite(power) && power >= 0, "noise_power",
                    "must be finite and not negative");
        const std::lock_guard lock(d_mutex);
        d_noise_power = noise_power;
    }

    void set_variances(std::array<double, 3> variances) override
    {
        for (const double variance : variances)
            require(std::isfinite(variance) && variance > 0, "variances",
                    "must be finite and positive");
        const std::lock_guard lock(d_mutex);
        d_variances = variances;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_reporting = !pmt::is_null(message_subscribers(d_port));
        d_runs.clear();
        d_decided = nitems_read(0);
        d_last_work = std::chrono::steady_clock::now();
        look_ahead(d_decided);
        return large_buffers::start();
    }

    void forecast(int n, gr_vector_int& needed) override
    {
        sync_block::forecast(n, needed);
        if (d_reporting && stalled()) {
            const std::lock_guard lock(d_mutex);
            d_lead *= 2;
            look_ahead(nitems_read(0));
        }
    }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        std::unique_lock lock(d_mutex);
        const uint64_t position = nitems_read(0);
        if (!d_reporting && d_decided < position + n)
            decide(position + n);
        n = std::min<uint64_t>(n, d_decided - position);
        look_ahead(position + n);
        kernels::channel_state state{};
        state.seed = d_seed;
        for (int d = 0; d < 2; d++)
            state.noise_rms[d] = std::sqrt(d_noise_power[d]);
        lock.unlock();

        for (int at = 0; at < n;) {
            const run& now = d_runs.front();
            const int count = std::min<uint64_t>(n - at, now.end - position - at);
            float* const targets[3] = {state.h11, state.h21, state.h22};
            for (int k = 0; k < 3; k++) {
                targets[k][0] = now.gains[k].real();
                targets[k][1] = now.gains[k].imag();
            }
            // A downlink's one input is both x1 and x2, and h21 is 0.
            d_kernels.channel(state, position + at, static_cast<const float*>(in[0]) + 2 * at,
                              static_cast<const float*>(in.back()) + 2 * at,
                              d_z1.unless_connected(out, 0, 2 * at, 2 * count),
                              d_z2.unless_connected(out, 1, 2 * at, 2 * count), count);
            at += count;
            if (position + at == now.end)
                d_runs.pop_front();
        }
        pass_tags(n, in.size(), out.size());
        d_last_work = std::chrono::steady_clock::now();
        return n;
    }

private:
    struct run {
        uint64_t start, end;
        three_gains gains;
    };

    //! z1 hears every input, and z2 the last one.
    void pass_tags(int n, int inputs, int outputs)
    {
        std::vector<tag_t> tags;
        for (int input = 0; input < inputs; input++) {
            get_tags_in_window(tags, input, 0, n);
            const int reached = std::min(outputs, input == inputs - 1 ? 2 : 1);
            for (const tag_t& tag : tags)
                for (int port = 0; port < reached; port++)
                    add_item_tag(port, inputs == 2 ? user_tags::marked(tag, input) : tag);
        }
    }

    /*!
     * Whether a mapper has used up the reports, and yet nothing of it arrives. A block between
     * the two then waits for more, as a tagged-stream block does for the end of a long packet.
     */
    bool stalled()
    {
        if (std::chrono::steady_clock::now() - d_last_work < stall_time)
            return false;
        for (int user = 0; user < 2; user++) {
            const auto input = detail()->input(std::min(user, detail()->ninputs() - 1));
            const thread::scoped_lock lock(*input->mutex());
            if (input->items_available() == 0 && hold_up::exists(user, d_decided))
                return true;
        }
        return false;
    }

    //! Fixes the gains of all samples before `end`.
    void decide(uint64_t end)
    {
        while (d_decided < end) {
            run next{d_decided, end, d_gains};
            if (d_block_length) {
                const uint64_t block = d_decided / d_block_length;
                next.end = std::min(end, (block + 1) * d_block_length);
                for (int k = 0; k < 3; k++)
                    next.gains[k] *=
                        std::sqrt(d_variances[k]) * kernels::rayleigh_gain(d_seed, block, k);
            }
            d_runs.push_back(next);
            d_decided = next.end;
        }
    }

    void look_ahead(uint64_t position)
    {
        while (d_reporting && d_decided <= position + d_lead) {
            const size_t first = d_runs.size();
            decide(d_decided + report_length);
            report(first);
        }
    }

    void report(size_t first_run)
    {
        csi_message message;
        message.until = d_decided;
        for (size_t i = first_run; i < d_runs.size(); i++) {
            message.starts.push_back(d_runs[i].start);
            for (int k = 0; k < 3; k++)
                if (d_runs.back().gains[k] != 0.0)
                    message.gains[k].push_back(d_runs[i].gains[k]);
        }
        message_port_pub(d_port, encode(message));
    }

    const kernels::table& d_kernels = kernels::selected();
    const pmt::pmt_t d_port = pmt::mp("csi");
    const uint64_t d_seed, d_block_length;
    discard<float> d_z1, d_z2;

    std::mutex d_mutex; //!< guards the three settings
    three_gains d_gains;
    std::array<double, 2> d_noise_power{};
    std::array<double, 3> d_variances{};

    bool d_reporting = false;
    std::deque<run> d_runs; //!< from the next sample up to d_decided
    uint64_t d_decided = 0;
    uint64_t d_lead = report_length; //!< samples that are reported ahead, at least
    std::chrono::steady_clock::time_point d_last_work;
};

} // namespace

z_channel::sptr z_channel::make(optional_gain h11, optional_gain h21, optional_gain h22,
                                std::array<double, 2> noise_power, uint64_t seed,
                                uint64_t block_length, std::array<double, 3> variances)
{
    const auto made = gnuradio::make_block_sptr<z_channel_impl>(h21 ? 2 : 1, seed, block_length);
    made->set_gains(h11, h21, h22);
    made->set_noise_power(noise_power);
    made->set_variances(variances);
    return made;
}

} // namespace gr::zcnoma
