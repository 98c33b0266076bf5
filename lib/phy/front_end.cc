// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"
#include "ofdm.h"
#include <algorithm>
#include <gnuradio/fft/window.h>
#include <utility>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

constexpr int piece = front_end_piece;

//! The signal's density on one frequency is taken as at least this many times its mean over the
//! band.
constexpr float usual_density = 2.5f;

//! Beside faint data a pilot is up to 32 times as dense, and twice that for a moment. A larger
//! change between two pieces is a step of the offset.
constexpr float highest_density = 64;

//! A line's amplitude is averaged over this many pieces. That follows 0.6 ppm/s of drift at 915 MHz
//! and 1 MS/s, and leaves noise 33 dB below the signal, all of it in one or two subcarriers.
constexpr int line_memory = 16;

//! A line must hold for longer than a frame before it is believed: slots are lines for a moment.
constexpr int settling_pieces = 48, trial_pieces = 128;

//! Powers over the signal's: of the weakest line that is sought, and that is worth its notch.
constexpr float weakest_sought = 2e-3f, weakest_kept = 8e-4f;

//! A line on trial must have this share of what scatters around it: four times what a signal there
//! leaves in its average. In an even spectrum `weakest_kept` asks for more; on a pilot this does.
constexpr float least_contrast = 2.f / line_memory;

//! A line is keyed if it swings by this share of its power, and by this many times what an even
//! signal explains. Cancelling its mean would put a carrier into its pauses, so it is left alone.
constexpr float keyed_share = 0.05f, keyed_density = 6;

//! Two transmitters' leakage, and two tones with their images.
constexpr size_t most_lines = 6;

//! One spectrum is taken in this many pieces, and this many spectra are averaged for a search.
constexpr int pieces_per_spectrum = 16, spectra_per_search = 8;

} // namespace

void dc_tracker::add(sample mean, double variance)
{
    constexpr double memory = 4096, watched = 16; // pieces
    const std::complex<double> change = std::complex<double>(mean) - d_mean;
    d_surprise += (change / std::sqrt(variance + d_variance) - d_surprise) / watched;
    if (std::norm(d_surprise) > 14 / (2 * watched)) { // by chance once in a million
        d_variance += std::norm(change);
        d_surprise = 0;
    }
    // A Kalman filter, so that quiet moments count the most and bursts hardly at all.
    const double share = d_variance / (d_variance + variance);
    d_mean += share * change;
    d_variance = share * variance + std::min(variance, 1e6 * d_variance) / (memory * memory);
}

line_tracker::line_tracker(double frequency) : d_frequency(frequency) { tune(); }

void line_tracker::tune()
{
    d_tuned = d_frequency;
    const std::complex<double> step = std::polar(1.0, two_pi * d_tuned);
    std::complex<double> turn = 1;
    for (sample& value : d_wave) {
        value = sample(turn);
        turn *= step;
    }
}

void line_tracker::run(sample* x, int at, int count)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, x, &d_wave[at], count);
    d_sum += sum;
    if (d_state == state::cancelled)
        for (int i = 0; i < count; i++)
            x[i] -= d_amplitude * d_wave[at + i];
}

void line_tracker::end_piece(float power)
{
    const sample before = d_amplitude, mean = std::exchange(d_sum, 0) / float(piece);
    if (std::isfinite(std::norm(mean)))
        d_amplitude += (mean - before) / float(std::min(d_age + 1, line_memory));
    // What turns the amplitude is an error of the frequency.
    const double pull = (d_age < settling_pieces ? 2.0 : 0.5) / line_memory;
    if (d_age++ > 2)
        d_frequency += pull * std::arg(d_amplitude * std::conj(before)) / (two_pi * piece);
    d_amplitude *= phasor(d_frequency * piece);
    if (std::abs(d_frequency - d_tuned) * piece > (d_age < trial_pieces ? 0.03 : 0.002)) // turns
        tune();

    d_power += (std::norm(d_amplitude) - d_power) / line_memory;
    const float scatter = std::min(highest_density * power / piece, std::norm(mean - before));
    d_scatter += (scatter - d_scatter) / (2 * line_memory);
    if (d_age > settling_pieces && std::isfinite(std::norm(mean)))
        d_swing += (std::norm(mean - before) - d_swing) / (2 * line_memory);
    const bool is_keyed = d_swing > std::max(keyed_share * d_power, keyed_density * power / piece);
    const bool on_trial = d_state == state::on_trial;
    const float shown = on_trial ? std::norm(d_amplitude) : d_power,
                needed = std::max(weakest_kept * power, on_trial ? least_contrast * d_scatter : 0);
    if (d_age > settling_pieces && (is_keyed || !(shown > needed)))
        d_state = state::gone;
    else if (d_age == trial_pieces)
        d_state = state::cancelled;
}

front_end::front_end() : d_window(fft::window::hann(spectrum_size)), d_spectrum(spectrum_size) {}

bool front_end::cancels_a_tone() const
{
    const auto is_cancelled = [](auto& line) {
        return line.status() == line_tracker::state::cancelled;
    };
    return std::any_of(d_lines.begin(), d_lines.end(), is_cancelled);
}

void front_end::clean(sample* x, int count)
{
    for (int n; count > 0; x += n, count -= n) {
        n = std::min(count, piece - d_filled);
        if (const sample offset = d_dc.offset(); offset != 0.f)
            for (int i = 0; i < n; i++)
                x[i] -= offset;
        for (line_tracker& line : d_lines)
            line.run(x, d_filled, n);
        std::copy_n(x, n, &d_piece[d_filled]);
        if ((d_filled += n) == piece)
            end_piece();
    }
}

void front_end::end_piece()
{
    static const volk::vector<float> evenly(piece, 1.f / piece); // VOLK 2.5 needs these aligned
    sample mean, energy;
    volk_32fc_32f_dot_prod_32fc(&mean, d_piece.data(), evenly.data(), piece);
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, d_piece.data(), d_piece.data(), piece);
    const float total = energy.real() / piece,
                power = std::max(total - std::norm(mean), 1e-6f * total);
    if (std::isfinite(total)) {
        // A frequency offset can put a pilot on DC. Its symbols must not pass for a moving offset.
        constexpr float density_memory = 16, margin = 2; // pieces; for the estimate's scatter
        const double even = double(power) / piece + 1e-60;
        const sample level = mean + d_dc.offset();
        const double density = std::norm(level - std::exchange(d_level, level)) / (2 * even);
        d_density += (std::min<double>(highest_density, density) - d_density) / density_memory;
        d_dc.add(level, std::max(usual_density, margin * d_density) * even);
        constexpr int pieces_per_frame = frame_length / piece;
        d_power += (power - d_power) / std::min<uint64_t>(d_pieces + 1, pieces_per_frame);
    }
    for (line_tracker& line : d_lines)
        line.end_piece(d_power);
    const auto is_gone = [](auto& line) { return line.status() == line_tracker::state::gone; };
    d_lines.erase(std::remove_if(d_lines.begin(), d_lines.end(), is_gone), d_lines.end());

    d_filled = 0;
    const int at = d_pieces++ % pieces_per_spectrum * piece;
    if (at < spectrum_size)
        std::transform(d_piece.begin(), d_piece.end(), &d_window[at], d_fft.input() + at,
                       std::multiplies());
    if (at + piece == spectrum_size) {
        const sample* bins = d_fft.execute();
        for (int i = 0; i < spectrum_size; i++)
            d_spectrum[i] += std::norm(bins[i]);
    }
    if (d_pieces % (pieces_per_spectrum * spectra_per_search) == 0) {
        look_for_lines();
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    }
}

void front_end::look_for_lines()
{
    // A line of unit power gives this much in its bin, through the window.
    constexpr float unit = spectra_per_search * spectrum_size * spectrum_size / 4;
    constexpr int reach = 16; // bins: two subcarriers
    const auto at = [&](int bin) { return d_spectrum[bin & (spectrum_size - 1)]; };
    for (int bin = 0; bin < spectrum_size && d_lines.size() < most_lines; bin++) {
        const float peak = at(bin);
        if (!(peak > weakest_sought * d_power * unit && peak > at(bin - 1) && peak >= at(bin + 1)))
            continue;
        float sides[2] = {};
        for (int i = 3; i < 3 + reach; i++)
            sides[0] += at(bin - i) / reach, sides[1] += at(bin + i) / reach;
        if (!(peak > 3.5f * std::max(sides[0], sides[1])))
            continue;
        // The window's main lobe is nearly a parabola in dB.
        const double below = std::log(at(bin - 1) / peak), above = std::log(at(bin + 1) / peak);
        const double frequency = (bin + (below - above) / (2 * (below + above))) / spectrum_size;
        const auto is_near = [&](const line_tracker& line) {
            return std::abs(std::remainder(line.frequency() - frequency, 1)) * spectrum_size < 0.5;
        };
        if (std::isfinite(frequency) && std::none_of(d_lines.begin(), d_lines.end(), is_near))
            d_lines.emplace_back(frequency);
    }
}

} // namespace gr::zcnoma::phy
