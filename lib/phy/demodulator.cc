// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"
#include <algorithm>
#include <numeric>

namespace gr::zcnoma::phy
{

static_assert(columns == kernels::grid_columns);

constexpr int reference_rows = slot_rows - reference_row;

bool demodulator::aligned(const sighting& a, const sighting& b)
{
    return a.user != b.user && std::abs(a.arrival - b.arrival) <= prefix / 2 &&
           std::abs(a.frequency - b.frequency) <= 0.1 / fft_size;
}

demodulator::demodulator()
    : d_rows(frame_rows), d_re(payload_rows * columns), d_im(payload_rows * columns)
{
}

demodulator::frames demodulator::read(const sample* x, int64_t origin, const sightings& seen)
{
    const sighting &one = seen[0] ? *seen[0] : *seen[1], &other = seen[1] ? *seen[1] : one;
    const auto strength = [](const sighting& s) {
        return s.fields.has_payload * s.power * std::pow(s.fields.amplitude(), 2);
    };
    // An offset leaks power between subcarriers, so the stronger user's is the one to remove.
    const double frequency = (strength(one) > strength(other) ? one : other).frequency;
    const sample* frame = x + (std::llround((one.arrival + other.arrival) / 2) - origin);
    const bool any_payload = one.fields.has_payload || other.fields.has_payload;
    d_analyser.tune(frequency);
    for (int r = 0; r < (any_payload ? frame_rows : first_payload_row); r++)
        d_analyser.read(frame, r, d_rows[r]);

    frames users;
    std::array<bool, 2> sending{};
    for (int user = 0; user < 2; user++) {
        if (!seen[user])
            continue;
        const sighting& s = *seen[user];
        const header& h = s.fields;
        const double rate = (s.frequency - frequency) * symbol_length;
        const phase_track& track = d_lanes[user].track =
            h.has_payload ? track_phase(d_rows.data(), user, rate, s.noise) : phase_track{rate};
        users[user].emplace().fields = h;
        users[user]->measured = {h.session,
                                 h.counter,
                                 h.epoch,
                                 uint8_t(h.format.bits),
                                 h.format.tdma,
                                 s.arrival,
                                 frequency + track.rate / symbol_length,
                                 s.noise,
                                 average(user, sounding_row, 1)};
        sending[user] = h.has_payload;
    }
    if (!any_payload)
        return users;

    for (int r = 0; r < payload_rows; r++)
        for (int c = 0; c < columns; c++) {
            d_re[r * columns + c] = d_rows[first_payload_row + r][c].real();
            d_im[r * columns + c] = d_rows[first_payload_row + r][c].imag();
        }
    if (one.fields.format.tdma || other.fields.format.tdma) {
        detect(users, {sending[0], false});
        detect(users, {false, sending[1]});
    } else {
        detect(users, sending);
    }
    return users;
}

//! The gain that some rows of a user's slot show, turned to the reference row.
per_carrier demodulator::average(int user, int first, int count) const
{
    const phase_track& track = d_lanes[user].track;
    per_carrier mean{};
    for (int r = user * slot_rows + first; r < user * slot_rows + first + count; r++)
        for (int c = 0; c < data_columns; c++)
            mean[c] += d_rows[r][c] * std::conj(known(user)[r * columns + c]) / (boost * count) *
                       phasor(track.per_row(carriers()[c]) * (phase_track::reference - r));
    return mean;
}

kernels::grid_user demodulator::prepare(int user, const std::optional<user_frame>& frame,
                                        int first_row)
{
    lane& l = d_lanes[user];
    kernels::grid_user job{{1, 1},
                           l.gain_re.data(),
                           l.gain_im.data(),
                           l.step_re.data(),
                           l.step_im.data(),
                           reinterpret_cast<const float*>(l.turn.data()),
                           1,
                           l.symbols.data(),
                           nullptr};
    l.gain_re = l.gain_im = l.step_re = l.step_im = {};
    if (!frame)
        return job;

    const mode& format = frame->fields.format;
    const float scale = frame->fields.amplitude() * format.full_scale();
    const per_carrier references = average(user, reference_row, reference_rows);
    for (int c = 0; c < data_columns; c++) {
        const double per_row = l.track.per_row(carriers()[c]);
        // The slot comes just before the payload, so it shares the payload's first wander.
        const sample gain =
            references[c] * scale *
            phasor(per_row * (first_row - phase_track::reference) - l.track.wander[0]);
        const sample step = phasor(per_row);
        l.gain_re[c] = gain.real(), l.gain_im[c] = gain.imag();
        l.step_re[c] = step.real(), l.step_im[c] = step.imag();
    }
    for (int r = 0; r < format.rows(); r++)
        l.turn[r] = phasor(l.track.wander[first_row - first_payload_row + r]);
    job.size[0] = format.pam()[0];
    job.size[1] = format.pam()[1];
    job.trust = reference_rows * boost * boost / (scale * scale);
    if (format.coded) {
        l.llrs.resize(payload_rows * columns * format.bits);
        job.llrs = l.llrs.data();
    }
    return job;
}

void demodulator::detect(frames& users, std::array<bool, 2> wanted)
{
    if (!wanted[0] && !wanted[1])
        return;
    const int lead = wanted[1];
    const mode& shape = users[lead]->fields.format;
    const int first_row = shape.first_row(lead),
              skipped = (first_row - first_payload_row) * columns;
    static const std::optional<user_frame> nobody;
    plane error;
    const kernels::grid job{&d_re[skipped],
                            &d_im[skipped],
                            shape.rows(),
                            {prepare(0, wanted[0] ? users[0] : nobody, first_row),
                             prepare(1, wanted[1] ? users[1] : nobody, first_row)},
                            error.data()};
    d_kernels.demap_grid(job);

    float power[2] = {};
    for (int user = 0; user < 2; user++)
        for (int c = 0; wanted[user] && c < data_columns; c++)
            power[user] += std::norm(sample(d_lanes[user].gain_re[c], d_lanes[user].gain_im[c]) /
                                     users[user]->fields.format.full_scale()) /
                           data_columns;
    const float residual =
        std::accumulate(error.begin(), error.begin() + data_columns, 0.f) / shape.symbols();
    d_shown_user = wanted[0] && power[0] > power[1] ? 0 : lead;
    d_shown_row = first_row;
    d_shown_scale = users[d_shown_user]->fields.format.full_scale();

    for (int user = 0; user < 2; user++) {
        if (!wanted[user])
            continue;
        user_frame& frame = *users[user];
        const mode& format = frame.fields.format;
        const lane& l = d_lanes[user];
        frame.evm = std::sqrt(residual / (power[0] + power[1]));
        for (int r = 0; r < format.rows(); r++)
            frame.symbols.insert(frame.symbols.end(), &l.symbols[r * columns],
                                 &l.symbols[r * columns + data_columns]);
        // In noise the residual reads low, since it is the distance to the nearest point.
        const float noise = std::max(residual, frame.measured.noise);
        frame.payload = format.coded ? d_codecs[user].decode(format, l.llrs.data(), 1 / noise)
                                     : d_codecs[user].decode(format, l.symbols.data());
    }
}

std::vector<sample> demodulator::constellation() const
{
    constexpr int shown_rows = 40;
    const lane& l = d_lanes[d_shown_user];
    std::vector<sample> points;
    for (int c = 0; c < data_columns; c++) {
        sample gain = sample(l.gain_re[c], l.gain_im[c]) / d_shown_scale;
        for (int r = 0; r < shown_rows; r++, gain *= sample(l.step_re[c], l.step_im[c]))
            points.push_back(d_rows[d_shown_row + r][c] / (gain * l.turn[r]));
    }
    return points;
}

} // namespace gr::zcnoma::phy
