// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_size.h"
#include "ldpc.h"
#include "work_input.h"
#include <algorithm>
#include <atomic>
#include <cmath>
#include <gnuradio/zcnoma/ldpc_decoder.h>
#include <numeric>
#include <stdexcept>

namespace gr::zcnoma
{
namespace
{

//! No true LLR carries more than a bit for each 4 nats of its size.
constexpr float least_nats_per_bit = 4;

//! The mean size of BPSK's LLRs where the code starts to work: a fit over its rates.
float working_size(double rate) { return 2.6 * (std::exp2(2 * rate) - 1) + 0.35; }

//! A size counts up to that of a certain bit, and so does NaN.
float mean_size(const float* llrs, int n)
{
    constexpr float certain = 16;
    constexpr int lanes = 16; // sums of their own, so that the loop vectorises
    float sums[lanes] = {};
    int i = 0;
    for (; i + lanes <= n; i += lanes)
#pragma GCC unroll 1
        for (int lane = 0; lane < lanes; lane++)
            sums[lane] += std::min(certain, std::abs(llrs[i + lane]));
    for (; i < n; i++)
        sums[0] += std::min(certain, std::abs(llrs[i]));
    return std::accumulate(sums, sums + lanes, 0.f) / n;
}

//! The stock blocks truncate a packet's length times the rate, which must not lose a bit. They also
//! compare that product with the MTU, so the rate is rounded up only where it has to be.
double rate_for_packets(int k, int n)
{
    constexpr int most_blocks = 4096;
    const double rate = double(k) / n;
    for (int blocks = 1; blocks <= most_blocks; blocks++)
        if (int64_t(double(blocks) * n * rate) < int64_t(blocks) * k)
            return std::nextafter(rate, 1.0);
    return rate;
}

class ldpc_decoder_impl : public ldpc_decoder
{
public:
    ldpc_decoder_impl(int k, int n, int iterations)
        : ldpc_decoder("ldpc_decoder"), d_code(k, n), d_frame(k), d_most_iterations(iterations),
          d_scaled(n)
    {
        if (iterations < 1)
            throw std::invalid_argument("iterations must be at least 1");
    }

    double rate() override
    {
        return d_frame.is_building() ? d_code.k() / double(d_code.n()) : d_rate;
    }

    int get_input_size() override
    {
        d_frame.note_input_size();
        return d_frame.blocks() * d_code.n();
    }

    int get_output_size() override
    {
        d_frame.note_output_size();
        return d_frame.blocks() * d_code.k();
    }

    bool set_frame_size(unsigned int bits) override { return d_frame.announce(bits); }
    float get_iterations() override { return d_iterations; }

    void generic_work(work_input<generic_decoder> in, void* out) override
    {
        if (d_frame.blocks() == 0 && !d_frame.decoder_heeds_refusal())
            throw std::runtime_error(d_frame.refusal());
        if (d_frame.blocks() == 0)
            d_logger->error("{}", d_frame.refusal());
        for (int block = 0; block < d_frame.blocks(); block++) {
            const float* llrs =
                at_working_scale(static_cast<const float*>(in) + block * d_code.n());
            uint8_t* bits = static_cast<uint8_t*>(out) + block * d_code.k();
            d_iterations = d_code.decode(llrs, d_most_iterations, bits).iterations;
        }
    }

private:
    //! Stock flowgraphs feed decoders with +-1 and noise. Read as LLRs, those hold fewer bits than
    //! the message, so there is nothing to lose by scaling them.
    const float* at_working_scale(const float* llrs)
    {
        constexpr int glance = 512; // LLRs that are enough to pass most blocks
        const float least = least_nats_per_bit * rate();
        if (mean_size(llrs, std::min(glance, d_code.n())) >= least)
            return llrs;
        const float size = mean_size(llrs, d_code.n());
        if (size >= least)
            return llrs;
        const float gain = working_size(rate()) / size; // 0 times infinity is NaN, and so 0 again
        std::transform(llrs, llrs + d_code.n(), d_scaled.begin(),
                       [=](float x) { return x * gain; });
        return d_scaled.data();
    }

    const ldpc_code d_code;
    const double d_rate = rate_for_packets(d_code.k(), d_code.n());
    frame_size d_frame;
    const int d_most_iterations;
    std::vector<float> d_scaled;
    std::atomic<int> d_iterations{0};
};

} // namespace

ldpc_decoder::sptr ldpc_decoder::make(int k, int n, int iterations)
{
    return std::make_shared<ldpc_decoder_impl>(k, n, iterations);
}

} // namespace gr::zcnoma
