// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"
#include "pilots.h"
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

demodulator::demodulator(std::array<bool, 2> wanted, thread_pool& threads)
    : d_wanted(wanted), d_rows(frame_rows), d_re(payload_rows * columns),
      d_im(payload_rows * columns), d_noisier(payload_rows * columns), d_cancelling(threads),
      d_harq(wanted, threads)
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
    const int count = any_payload ? frame_rows : first_payload_row;
    for (int r = 0; r < count; r++)
        d_analyser.read(frame, r, d_rows[r], &d_guards[r]);
    d_interference = d_narrowband.clean(d_rows.data(), d_guards.data(), count, seen, frequency);

    for (const auto& s : seen)
        if (s && !d_interference)
            d_column_noise.add(s->scatter);
    frames users;
    for (int user = 0; user < 2; user++) {
        if (!seen[user])
            continue;
        const sighting& s = *seen[user];
        const header& h = s.fields;
        const double rate = (s.frequency - frequency) * symbol_length;
        const phase_track& track = d_tracks[user] =
            h.has_payload ? d_trackers[user].follow(d_rows.data(), user, rate, s.noise,
                                                    d_column_noise.ratios(), d_interference)
                          : phase_track{rate};
        users[user].emplace().fields = h;
        measurement& m = users[user]->measured = measurement::of(h);
        m.arrival = s.arrival;
        m.frequency = frequency + track.rate / symbol_length;
        m.noise = s.noise;
        read_slot(s);
        m.gains = average(s, sounding_row, h.reference_row());
        follow_fade(user, s.power);
        users[user]->seen.fade = d_fades[user];
        d_harq.begin(user, h);
        if (const float* noisier = slot_noisier(user, sounding_row, h.reference_row()))
            m.gains = smooth(m.gains.data(), s.noise / 6, noisier).gains; // three boosted rows
    }
    if (any_payload)
        detect_payloads(seen, users);
    if (one.fields.harq || other.fields.harq)
        d_harq.decode(d_effort, d_wants_cancelled);
    for (int user = 0; user < 2; user++)
        if (users[user] && users[user]->fields.harq)
            d_harq.report(user, *users[user]);
    return users;
}

void demodulator::detect_payloads(const sightings& seen, frames& users)
{
    for (int r = 0; r < payload_rows; r++)
        for (int c = 0; c < columns; c++) {
            d_re[r * columns + c] = d_rows[first_payload_row + r][c].real();
            d_im[r * columns + c] = d_rows[first_payload_row + r][c].imag();
        }
    map_noise(users);
    std::array<bool, 2> sending{};
    for (int user = 0; user < 2; user++)
        if ((sending[user] = users[user] && users[user]->fields.has_payload))
            d_amplitudes[user] = users[user]->fields.amplitude();
    const auto alike = [](const header& a, const header& b) {
        return a.mcs.same_rows(b.mcs) && a.harq == b.harq;
    };
    if (sending[0] && sending[1] && alike(users[0]->fields, users[1]->fields)) {
        detect(seen, users, sending);
    } else {
        detect(seen, users, {sending[0], false});
        detect(seen, users, {false, sending[1]});
    }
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
    // The canceller has fitted some of the pilots' noise, so they read about this much too quiet.
    constexpr float overfit = 1.15f;
    if (d_interference)
        d_noise *= overfit;
    const row_values bursts = bursts_in(powers, d_noise);
    const column_values& ratios = d_column_noise.ratios();
    for (int r = 0; r < payload_rows; r++)
        for (int c = 0; c < columns; c++)
            d_noisier[r * columns + c] = ratios[c] + bursts[r] / d_noise;
    float octaves = 0, narrowband = 0;
    for (int r = 0; d_interference && r < payload_rows; r++)
        for (int c = 0; c < data_columns; c++) {
            const float ratio = d_interference[first_payload_row + r][c];
            d_noisier[r * columns + c] += ratio - 1;
            narrowband += (ratio - 1) / (payload_rows * data_columns);
            octaves += std::log2(ratio);
        }
    const float now = std::exp2(octaves / (payload_rows * data_columns)),
                planned = d_rise.plan(now, power / d_noise);

    for (int user = 0; user < 2; user++) {
        if (!sends(user))
            continue;
        user_frame& frame = *users[user];
        frame.measured.noise =
            std::min(d_noise * (frame.fields.harq ? d_rise.usual() : planned), 1e29f);
        frame.seen.tone =
            std::accumulate(ratios.begin(), ratios.end(), 0.f) / columns - 1 + narrowband;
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

//! What an interferer multiplies the noise of average() by in each column. Null without one.
const float* demodulator::slot_noisier(int user, int first, int end)
{
    if (!d_interference)
        return nullptr;
    column_values& mean = d_slot_noisier[user];
    mean.fill(0);
    for (int kind = first; kind < end; kind++)
        for (int c = 0; c < columns; c++)
            mean[c] += d_interference[user * slot_rows + kind][c] / (end - first);
    return mean.data();
}

//! The usual noise, unless the two last references differ by far more: then a burst has hit them.
float demodulator::reference_noise(const sighting& seen, const float* noisier) const
{
    const per_carrier one = average(seen, slot_rows - 2, slot_rows - 1);
    per_carrier apart = average(seen, slot_rows - 1, slot_rows);
    for (int c = 0; c < data_columns; c++)
        apart[c] = (apart[c] - one[c]) / (noisier ? std::sqrt(noisier[c]) : 1);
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
    user.noisier = slot_noisier(seen.user, h.reference_row(), slot_rows);
    const smoothed fit = smooth(user.measured.data(),
                                reference_noise(seen, user.noisier) / user.trust, user.noisier);
    user.gain = fit.gains;
    if (h.harq)
        anchor_on_pilots(d_area, seen.user, track);
    const float added = fit.variance / std::pow(h.mcs.full_scale(), 2.f);
    // Where an interferer hit the references, the gain's error is larger in every row.
    constexpr float largest_error = 0.05f; // of the user's power, since neighbours bound it
    for (int c = 0; user.noisier && c < data_columns; c++) {
        const float more = std::min(largest_error * std::norm(user.gain[c] / h.mcs.full_scale()),
                                    added * (user.noisier[c] - 1));
        for (int r = 0; r < h.mcs.rows; r++)
            d_noisier[(h.mcs.skipped_rows + r) * columns + c] += more / d_noise;
    }
    return added;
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
    // A user whose header was lost, or who has missed a change of rows, is still there. LLRs that
    // ignored it would be too sure.
    const bool shared = present[0] && present[1], harq = users[present[1]]->fields.harq;
    const auto& absent = users[present[0]];
    const bool is_there = absent ? absent->fields.has_payload && shape.overlaps(absent->fields.mcs)
                                 : shape.rows == payload_rows;
    if (!shared && all_ldpc && is_there)
        d_area.noise +=
            power_on_pilots(d_area, present[0], d_noise) * std::pow(d_amplitudes[present[0]], 2.f);
    if (harq) {
        d_harq.keep(d_area);
        if (d_wants_symbols)
            d_joint.detect(d_area, d_wanted);
        d_area.set_residual(d_area.noise);
    } else if (all_ldpc) {
        d_cancelling.detect(d_area, d_wanted, d_effort);
    } else {
        d_joint.detect(d_area, d_wanted);
    }
    d_cancelled = !shared || !all_ldpc ? cancelling::none
                  : harq               ? cancelling::late
                                       : cancelling::in_the_frame;
    note_symptoms(present);
    d_stronger = !present[0] || d_area.users[1].power() > d_area.users[0].power();
}

void demodulator::follow_fade(int user, float power)
{
    constexpr float memory = 128; // frames: two fades at 1 Hz and 1 MS/s
    float& usual = d_usual_powers[user];
    usual = usual > 0 && std::isfinite(usual) ? usual + (power - usual) / memory : power;
    d_fades[user] = power / usual;
}

void demodulator::note_symptoms(std::array<bool, 2> present)
{
    float weakest = INFINITY, jitter = 0, fade = INFINITY, total = fft_size * d_noise;
    std::array<float, 2> pilot{};
    for (int index = 0; index < 2; index++) {
        if (!present[index])
            continue;
        const float power = d_area.users[index].power();
        weakest = std::min(weakest, power);
        jitter += power * d_tracks[index].jitter;
        fade = std::min(fade, d_fades[index]);
        pilot[index] = power * std::pow(boost / d_amplitudes[index], 2.f);
        total += data_columns * power + pilots_per_user * pilot[index];
    }
    for (const payload_user& user : d_area.users)
        if (user.frame) {
            symptoms& seen = user.frame->seen;
            seen.weakest_snr = weakest / d_noise;
            seen.fade = fade;
            // Through a fade the channel's own phase swings, which is no fault of an oscillator.
            seen.phase_noise = seen.in_a_fade() ? 0 : jitter / d_noise;
            seen.pilots = pilots_per_user *
                          (std::pow(pilot[0] / total, 2.f) + std::pow(pilot[1] / total, 2.f));
            seen.shared = present[0] && present[1];
        }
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
    if (d_cancelled == cancelling::none)
        return {};
    if (d_cancelled == cancelling::late)
        return d_harq.cleaned();
    return shown(1 - d_cancelling.first(),
                 [&](int at) { return d_cancelling.after_cancelling(at); });
}

} // namespace gr::zcnoma::phy
