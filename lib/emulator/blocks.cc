// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks.h"
#include <algorithm>
#include <deque>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/sync_block.h>

namespace gr::zcnoma::emulator
{
namespace
{

io_signature::sptr one_stream() { return io_signature::make(1, 1, sizeof(sample)); }

class radio_impl : public block
{
public:
    explicit radio_impl(std::shared_ptr<radio> part)
        : block("zcnoma_emulated_radio", one_stream(), one_stream()), d_radio(std::move(part))
    {
        set_output_multiple(phy::oscillator::piece);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto [taken, made] = d_radio->process(static_cast<const sample*>(in[0]), available[0],
                                                    static_cast<sample*>(out[0]), room);
        consume_each(taken);
        return made;
    }

private:
    const std::shared_ptr<radio> d_radio;
};

class path_impl : public sync_block
{
public:
    explicit path_impl(std::shared_ptr<path> part)
        : sync_block("zcnoma_path", one_stream(), one_stream()), d_path(std::move(part))
    {
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_path->process(static_cast<const sample*>(in[0]), static_cast<sample*>(out[0]), count);
        return count;
    }

private:
    const std::shared_ptr<path> d_path;
};

class buffer_impl : public block
{
public:
    explicit buffer_impl(size_t depth)
        : block("zcnoma_transmit_buffer", one_stream(), one_stream()), d_depth(depth)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& needed) override
    {
        needed[0] = input_ended() && !d_queue.empty() ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const gr_complex* input = static_cast<const gr_complex*>(in[0]);
        const int taken = std::min<size_t>(available[0], d_depth + room - d_queue.size());
        d_queue.insert(d_queue.end(), input, input + taken);
        const size_t kept = input_ended() ? 0 : std::min(d_depth, d_queue.size());
        const int made = std::min<size_t>(room, d_queue.size() - kept);
        std::copy_n(d_queue.begin(), made, static_cast<gr_complex*>(out[0]));
        d_queue.erase(d_queue.begin(), d_queue.begin() + made);
        consume_each(taken);
        return made;
    }

private:
    bool input_ended() const { return detail()->input(0)->done(); }

    const size_t d_depth;
    std::deque<gr_complex> d_queue;
};

} // namespace

block_sptr radio_block(std::shared_ptr<radio> part)
{
    return gnuradio::make_block_sptr<radio_impl>(std::move(part));
}

block_sptr path_block(std::shared_ptr<path> part)
{
    return gnuradio::make_block_sptr<path_impl>(std::move(part));
}

block_sptr transmit_buffer(size_t depth) { return gnuradio::make_block_sptr<buffer_impl>(depth); }

} // namespace gr::zcnoma::emulator
