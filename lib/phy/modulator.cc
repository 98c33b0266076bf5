// SPDX-License-Identifier: GPL-3.0-or-later
#include "modulator.h"
#include <algorithm>

namespace gr::zcnoma::phy
{

modulator::modulator(int user) : d_user(user) {}

void modulator::write(header fields, per_carrier scale, const bytes& symbols, double backoff_db,
                      sample* out)
{
    d_amplitude = carrier_amplitude(backoff_db);
    std::fill_n(out, frame_length, 0);
    const float power = mean_power(scale);
    const float level = -40 * std::log10(power);
    // With HARQ no reference shows the scale, so it is the header's level, and never rounded up.
    const float rounded = fields.harq ? std::ceil(level - 0.01f) : level;
    fields.level = fields.has_payload ? std::clamp(rounded, 0.f, 255.f) : 0;
    if (fields.harq)
        scale.fill(fields.amplitude());
    write_slot(fields, scale, out);
    if (!fields.has_payload)
        return;

    const mcs& mcs = fields.mcs;
    const auto [on_i, on_q] = mcs.pam();
    const kernels::qam points{{on_i, on_q}, {mcs.full_scale(), mcs.full_scale()}, 1, 0};
    for (int r = first_payload_row; r < frame_rows; r++) {
        row values{};
        if (const int own = r - mcs.first_row(); own >= 0 && own < mcs.rows) {
            d_kernels.map(points, &symbols[own * data_columns],
                          reinterpret_cast<float*>(values.data()), data_columns);
            for (int c = 0; c < data_columns; c++)
                values[c] *= scale[c];
        }
        for (int c = pilot_column(d_user, 0); c < pilot_column(d_user + 1, 0); c++)
            values[c] = boost * known(d_user)[r * columns + c];
        write_row(values, r, out);
    }
}

void modulator::write_slot(const header& fields, const per_carrier& scale, sample* frame)
{
    slot values = d_slot_codec.write(fields, d_user);
    for (int kind = 0; kind < slot_rows; kind++) {
        // The references pass through the design, so the receiver need not know it.
        if (kind >= fields.reference_row() && fields.has_payload)
            for (int c = 0; c < data_columns; c++)
                values[kind][c] *= scale[c] / fields.amplitude();
        write_row(values[kind], d_user * slot_rows + kind, frame);
    }
}

void modulator::write_row(const row& values, int index, sample* frame)
{
    sample* bins = d_fft.input();
    const auto& carrier = carriers();
    std::fill_n(bins, fft_size, 0);
    for (int c = 0; c < columns; c++)
        bins[bin_of(carrier[c])] = values[c] * d_amplitude;
    const sample* wave = d_fft.execute();
    sample* symbol = frame + index * symbol_length;
    std::copy_n(wave + fft_size - prefix, prefix, symbol);
    std::copy_n(wave, fft_size, symbol + prefix);
}

} // namespace gr::zcnoma::phy
