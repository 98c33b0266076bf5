// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"
#include "smoother.h"
#include <algorithm>
#include <numeric>

namespace gr::zcnoma::phy
{

bool demodulator::aligned(const sighting& a, const sighting& b)
{
    return a.user != b.user && std::abs(a.arrival - b.arrival) <= prefix / 2 &&
           std::abs(a.frequency - b.frequency) <= 0.1 / fft_size;
}

demodulator::demodulator(std::array<bool, 2> wanted)
    : d_wanted(wanted), d_rows(frame_rows), d_re(payload_rows * columns),
      d_im(payload_rows * columns), d_noisier(payload_rows * columns)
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
    d_analyser.tune(frequency, other.image);
    for (int r = 0; r < (any_payload ? frame_rows : first_payload_row); r++)
        d_analyser.read(frame, r, d_rows[r]);

    for (const auto& s : seen)
        if (s)
            d_column_noise.add(s->scatter);
    frames users;
    std::array<bool, 2> sending{};
    for (int user = 0; user < 2; user++) {
        if (!seen[user])
            continue;
        const sighting& s = *seen[user];
        const header& h = s.fields;
        const double rate = (s.frequency - frequency) * symbol_length;
        const phase_track& track = d_tracks[user] =
            h.has_payload ? d_trackers[user].follow(d_rows.data(), user, rate, s.noise,
                                                    d_column_noise.ratios())
                          : phase_track{rate};
        users[user].emplace().fields = h;
        measurement& m = users[user]->measured = measurement::of(h);
        m.arrival = s.arrival;
        m.frequency = frequency + track.rate / symbol_length;
        m.noise = s.noise;
        read_slot(s);
        m.gains = average(s, sounding_row, h.reference_row());
        sending[user] = h.has_payload;
    }
    if (!any_payload)
        return users;

    for (int r = 0; r < payload_rows; r++)
        for (int c = 0; c < columns; c++) {
            d_re[r * columns + c] = d_rows[first_payload_row + r][c].real();
            d_im[r * columns + c] = d_rows[first_payload_row + r][c].imag();
        }
    map_noise(users);
    if (one.fields.mcs.same_rows(other.fields.mcs)) {
        detect(seen, users, sending);
    } else {
        detect(seen, users, {sending[0], false});
        detect(seen, users, {false, sending[1]});
    }
    return users;
}

//! From the pilots, which see what the payload sees, and from the slots' columns.
void demodulator::map_noise(frames& users)
{
    const auto sends = [&](int user) { return users[user] && users[user]->fields.has_payload; };
    row_values powers{};
    float power = 0;
    for (int user = 0; user < 2; user++) {
        for (int r = 0; sends(user) && r < payload_rows; r++)
            powers[r] += d_tracks[user].noise[r] / (sends(0) + sends(1));
        if (sends(user))
            power = std::max(power, mean_power(users[user]->measured.gains));
    }
    // In this order of arguments, NaN gives the floor.
    d_noise = std::max(power * least_noise, usual_power(powers.data(), payload_rows, row_outlier));
    const row_values bursts = bursts_in(powers, d_noise);
    const column_values& ratios = d_column_noise.ratios();
    for (int r = 0; r < payload_rows; r++)
        for (int c = 0; c < columns; c++)
            d_noisier[r * columns + c] = ratios[c] + bursts[r] / d_noise;

    for (int user = 0; user < 2; user++) {
        if (!sends(user))
            continue;
        user_frame& frame = *users[user];
        frame.measured.noise = std::min(d_noise, 1e29f);
        frame.seen.tone = std::accumulate(ratios.begin(), ratios.end(), 0.f) / columns - 1;
        frame.seen.bursts =
            std::accumulate(bursts.begin(), bursts.end(), 0.f) / payload_rows / d_noise;
    }
}

//! Turns each row of a user's slot to the reference row, and takes the known symbols out.
void demodulator::read_slot(const sighting& seen)
{
    const int start = seen.user * slot_rows;
    auto& gains = d_slot_gains[seen.user];
    for (int c = 0; c < data_columns; c++) {
        const double per_row = d_tracks[seen.user].per_row(carriers()[c]);
        const sample back = phasor(-per_row);
        sample turn = phasor(per_row * (phase_track::reference - start)) / (boost * boost);
        for (int kind = 0; kind < slot_rows; kind++, turn *= back)
            gains[kind][c] = d_rows[start + kind][c] * std::conj(seen.sent[kind][c]) * turn;
    }
}

//! The gain that some rows of a user's slot show.
per_carrier demodulator::average(const sighting& seen, int first, int end) const
{
    per_carrier mean{};
    for (int kind = first; kind < end; kind++)
        for (int c = 0; c < data_columns; c++)
            mean[c] += d_slot_gains[seen.user][kind][c] / float(end - first);
    return mean;
}

//! The usual noise, unless the two last references differ by far more: then a burst has hit them.
float demodulator::reference_noise(const sighting& seen) const
{
    const per_carrier one = average(seen, slot_rows - 2, slot_rows - 1);
    per_carrier apart = average(seen, slot_rows - 1, slot_rows);
    for (int c = 0; c < data_columns; c++)
        apart[c] -= one[c];
    const float noise = mean_power(apart); // of two rows, each with twice the power
    return noise > 2 * d_noise ? noise : d_noise;
}

//! Returns the noise that the error of the user's gain adds.
float demodulator::prepare(const sighting& seen, user_frame& frame)
{
    const header& h = frame.fields;
    const phase_track& track = d_tracks[seen.user];
    payload_user& user = d_area.users[seen.user];
    user.frame = &frame;
    user.codec = &d_codecs[seen.user];

    d_full_scales[seen.user] = h.mcs.full_scale();
    const float scale = h.amplitude() * h.mcs.full_scale();
    user.measured = average(seen, h.reference_row(), slot_rows);
    for (int c = 0; c < data_columns; c++) {
        const double per_row = track.per_row(carriers()[c]);
        user.measured[c] *= scale * phasor(per_row * (h.mcs.first_row() - phase_track::reference));
        user.step[c] = phasor(per_row);
    }
    for (int r = 0; r < h.mcs.rows; r++)
        user.turn[r] = track.wander[h.mcs.skipped_rows + r];
    user.trust = (slot_rows - h.reference_row()) * boost * boost / (scale * scale);
    const smoothed fit = smooth(user.measured.data(), reference_noise(seen) / user.trust);
    user.gain = fit.gains;
    return fit.variance / std::pow(h.mcs.full_scale(), 2.f);
}

void demodulator::detect(const sightings& seen, frames& users, std::array<bool, 2> present)
{
    if (!(present[0] && d_wanted[0]) && !(present[1] && d_wanted[1]))
        return;
    const mcs& shape = users[present[1]]->fields.mcs;
    d_area = {
        shape.rows, &d_re[shape.skipped_rows * columns],      &d_im[shape.skipped_rows * columns],
        d_noise,    &d_noisier[shape.skipped_rows * columns], d_wants_symbols,
        {}};
    bool all_ldpc = true;
    for (int user = 0; user < 2; user++)
        if (present[user]) {
            d_area.noise += prepare(*seen[user], *users[user]);
            all_ldpc &= users[user]->fields.mcs.is_ldpc();
        }
    if (all_ldpc)
        d_cancelling.detect(d_area, d_wanted);
    else
        d_joint.detect(d_area, d_wanted);
    d_cancelled = all_ldpc && present[0] && present[1];
    float weakest = INFINITY, jitter = 0;
    for (int user = 0; user < 2; user++)
        if (present[user]) {
            weakest = std::min(weakest, d_area.users[user].power());
            jitter += d_area.users[user].power() * d_tracks[user].jitter;
        }
    for (const payload_user& user : d_area.users)
        if (user.frame) {
            user.frame->seen.weakest_snr = weakest / d_noise;
            user.frame->seen.phase_noise = jitter / d_noise;
            user.frame->seen.shared = present[0] && present[1];
        }
    d_stronger = !present[0] || d_area.users[1].power() > d_area.users[0].power();
}

template <class Source>
std::vector<sample> demodulator::shown(int index, Source source) const
{
    constexpr int most_rows = 40;
    const payload_user& user = d_area.users[index];
    std::vector<sample> points;
    for (int c = 0; c < data_columns; c++) {
        sample gain = user.gain[c] / d_full_scales[index];
        for (int r = 0; r < std::min(most_rows, d_area.rows); r++, gain *= user.step[c])
            points.push_back(source(r * columns + c) / (gain * user.turn[r]));
    }
    return points;
}

std::vector<sample> demodulator::constellation() const
{
    return shown(d_stronger, [&](int at) { return sample(d_area.re[at], d_area.im[at]); });
}

std::vector<sample> demodulator::after_cancelling() const
{
    if (!d_cancelled)
        return {};
    return shown(1 - d_cancelling.first(),
                 [&](int at) { return d_cancelling.after_cancelling(at); });
}

} // namespace gr::zcnoma::phy
