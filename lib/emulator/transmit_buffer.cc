// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit_buffer.h"
#include <algorithm>
#include <deque>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::zcnoma
{
namespace
{

class transmit_buffer : public block
{
public:
    explicit transmit_buffer(size_t depth)
        : block("zcnoma_transmit_buffer", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(1, 1, sizeof(gr_complex))),
          d_depth(depth)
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

block_sptr make_transmit_buffer(size_t depth)
{
    return gnuradio::make_block_sptr<transmit_buffer>(depth);
}

} // namespace gr::zcnoma
