// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio.h"
#include <algorithm>

namespace gr::zcnoma::emulator
{

using phy::oscillator;

radio::radio(const oscillator::settings& reference, const phy::flaws& flaws, uint64_t noise_seed)
    : d_oscillator(reference), d_flaws(flaws), d_transmits(reference.transmits),
      d_noise_seed(noise_seed), d_first(std::min<int64_t>(d_oscillator.first_needed(), 0)),
      d_silence(-d_first)
{
}

void radio::set_levels(double noise_power, double full_scale)
{
    d_noise_rms = std::sqrt(noise_power);
    d_full_scale = full_scale;
}

radio::progress radio::process(const sample* in, int available, sample* out, int room)
{
    (d_transmits ? d_silence : d_to_lose) += d_interruption.exchange(0);
    progress done;
    while (done.made + oscillator::piece <= room) {
        done.taken += fill(in + done.taken, available - done.taken);
        if (d_held.size() < oscillator::needed)
            break;
        done.made += next_piece(out + done.made);
    }
    return done;
}

//! Tops up the samples for the next piece, and returns how many inputs that took.
int radio::fill(const sample* input, int available)
{
    const int stale = std::clamp<int64_t>(d_oscillator.first_needed() - d_first, 0, d_held.size());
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

int radio::next_piece(sample* out)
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

} // namespace gr::zcnoma::emulator
