// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_radio.h"
#include <algorithm>
#include <atomic>

namespace gr::zcnoma
{
namespace
{

using phy::oscillator;
using phy::sample;

class emulated_radio_impl : public emulated_radio
{
public:
    emulated_radio_impl(const oscillator::settings& reference, const phy::flaws& flaws,
                        uint64_t noise_seed)
        : block("zcnoma_emulated_radio", io_signature::make(1, 1, sizeof(sample)),
                io_signature::make(1, 1, sizeof(sample))),
          d_oscillator(reference), d_flaws(flaws), d_transmits(reference.transmits),
          d_noise_seed(noise_seed), d_first(std::min<int64_t>(d_oscillator.first_needed(), 0)),
          d_silence(-d_first)
    {
        set_output_multiple(oscillator::piece);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_levels(double noise_power, double full_scale) override
    {
        d_noise_rms = std::sqrt(noise_power);
        d_full_scale = full_scale;
    }

    void interrupt(uint64_t samples) override { d_interruption += samples; }

    void forecast(int, gr_vector_int& needed) override { needed[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const sample* input = static_cast<const sample*>(in[0]);
        sample* output = static_cast<sample*>(out[0]);
        const uint64_t interruption = d_interruption.exchange(0);
        (d_transmits ? d_silence : d_to_lose) += interruption;
        int taken = 0, made = 0;
        while (made + oscillator::piece <= room) {
            taken += fill(input + taken, available[0] - taken);
            if (d_held.size() < oscillator::needed)
                break;
            made += next_piece(output + made);
        }
        consume_each(taken);
        return made;
    }

private:
    //! Tops up the samples for the next piece, and returns how many inputs that took.
    int fill(const sample* input, int available)
    {
        const int stale =
            std::clamp<int64_t>(d_oscillator.first_needed() - d_first, 0, d_held.size());
        d_held.erase(d_held.begin(), d_held.begin() + stale);
        d_first += stale;
        const int zeros = std::min<uint64_t>(d_silence, oscillator::needed - d_held.size());
        d_held.resize(d_held.size() + zeros);
        d_silence -= zeros;
        const int taken = std::min<int>(available, oscillator::needed - d_held.size());
        d_held.insert(d_held.end(), input, input + taken);
        // The LO leaks during an underflow too.
        const int fresh = zeros + taken, old = d_held.size() - fresh;
        if (d_transmits) {
            d_flaws.convert(d_held.data() + old, fresh, d_full_scale);
            d_flaws.mix(d_held.data() + old, fresh);
        } else {
            d_flaws.add_tones(d_held.data() + old, fresh, d_first + old);
        }
        return taken;
    }

    int next_piece(sample* out)
    {
        d_oscillator.next_piece(d_held.data(), out);
        if (d_transmits) {
            d_flaws.compress(out, oscillator::piece);
            return oscillator::piece;
        }
        const auto noise = phy::noise_piece(d_kernels, d_noise_seed, d_received);
        const float rms = d_noise_rms;
        for (int i = 0; i < oscillator::piece; i++)
            out[i] += rms * noise[i];
        d_flaws.add_bursts(out, d_received, d_kernels, ~d_noise_seed);
        d_flaws.step_gain(out, oscillator::piece, d_received);
        d_flaws.mix(out, oscillator::piece);
        d_flaws.convert(out, oscillator::piece, d_full_scale);
        d_received += oscillator::piece;
        const int lost = std::min<uint64_t>(d_to_lose, oscillator::piece);
        d_to_lose -= lost;
        return oscillator::piece - lost;
    }

    const kernels::table& d_kernels = kernels::selected();
    oscillator d_oscillator;
    const phy::flaws d_flaws;
    const bool d_transmits;
    const uint64_t d_noise_seed;
    std::atomic<float> d_noise_rms = 0, d_full_scale = 1;
    std::atomic<uint64_t> d_interruption = 0;

    std::vector<sample> d_held;
    int64_t d_first;    //!< the input index of d_held[0]
    uint64_t d_silence; //!< zeros that come before the next input
    uint64_t d_to_lose = 0, d_received = 0;
};

} // namespace

emulated_radio::sptr emulated_radio::make(const phy::oscillator::settings& reference,
                                          const phy::flaws& flaws, uint64_t noise_seed)
{
    return gnuradio::make_block_sptr<emulated_radio_impl>(reference, flaws, noise_seed);
}

} // namespace gr::zcnoma
