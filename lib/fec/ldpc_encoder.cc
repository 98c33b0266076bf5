// SPDX-License-Identifier: GPL-3.0-or-later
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
    ldpc_encoder_impl(int k, int n) : ldpc_encoder("ldpc_encoder"), d_code(k, n) {}

    double rate() override { return double(d_code.n()) / d_code.k(); }
    int get_input_size() override { return d_code.k(); }
    int get_output_size() override { return d_code.n(); }
    bool set_frame_size(unsigned int bits) override { return int(bits) == d_code.k(); }

    void generic_work(work_input<generic_encoder> in, void* out) override
    {
        d_code.encode(static_cast<const uint8_t*>(in), static_cast<uint8_t*>(out));
    }

private:
    const ldpc_code d_code;
};

} // namespace

ldpc_encoder::sptr ldpc_encoder::make(int k, int n)
{
    return std::make_shared<ldpc_encoder_impl>(k, n);
}

} // namespace gr::zcnoma
