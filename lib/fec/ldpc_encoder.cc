// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_size.h"
#include "ldpc.h"
#include "work_input.h"
#include <gnuradio/zcnoma/ldpc_encoder.h>

namespace gr::zcnoma
{
namespace
{

class ldpc_encoder_impl : public ldpc_encoder
{
public:
    ldpc_encoder_impl(int k, int n) : ldpc_encoder("ldpc_encoder"), d_code(k, n), d_frame(k) {}

    double rate() override { return double(d_code.n()) / d_code.k(); }
    int get_input_size() override { return d_frame.blocks() * d_code.k(); }
    int get_output_size() override { return d_frame.blocks() * d_code.n(); }
    bool set_frame_size(unsigned int bits) override { return d_frame.announce(bits); }

    void generic_work(work_input<generic_encoder> in, void* out) override
    {
        if (d_frame.blocks() == 0)
            d_logger->error("{}", d_frame.refusal());
        for (int block = 0; block < d_frame.blocks(); block++)
            d_code.encode(static_cast<const uint8_t*>(in) + block * d_code.k(),
                          static_cast<uint8_t*>(out) + block * d_code.n());
    }

private:
    const ldpc_code d_code;
    frame_size d_frame;
};

} // namespace

ldpc_encoder::sptr ldpc_encoder::make(int k, int n)
{
    return std::make_shared<ldpc_encoder_impl>(k, n);
}

} // namespace gr::zcnoma
