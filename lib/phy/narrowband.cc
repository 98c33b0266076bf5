// SPDX-License-Identifier: GPL-3.0-or-later
#include "narrowband.h"
#include <algorithm>
#include <numeric>
#include <utility>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

constexpr int all_pilots = 2 * pilots_per_user;

//! A frame is examined if one pilot has this many times the others' noise, one data column this
//! many times its neighbours' power, or one guard subcarrier or column of a slot this many times
//! the noise. Even noise does so in less than one frame of a hundred.
constexpr float uneven_pilots = 2.6f, uneven_columns = 2, loud_bin = 25;

//! One sample is this many times its mean power once in 300, and is then left out of a mean.
constexpr float rare_power = 5.8f;

//! The slots over which the noise of each column is averaged.
constexpr float slot_memory = 8;

//! The fit and the noise that weights it depend on each other, and settle in this many rounds.
constexpr int rounds = 4;

//! A pilot's gain is the mean over this many rows on either side: enough to add little noise, and
//! few enough to follow fading.
constexpr int pilot_reach = 5;

//! The subcarriers on either side of the carrier that count as its own. They hold 95 % of a tone.
constexpr int core = 4;

//! A shape is subtracted if it has this many times the power that noise would give it. An edge is
//! the best of many, so it must show more.
constexpr float least_shape = 3, least_edge = 20;

//! Edges are believed if they leave at most this many times the floor. Plain noise leaves more
//! once in ten thousand rows. Modulation, which edges cannot explain, usually does.
constexpr float worst_fit = 1.4f;

//! Keying at 50 microseconds and 1 MS/s puts up to three edges into a row.
constexpr int most_edges = 4;

//! A step that the shapes so far explain but for this share is lost in rounding.
constexpr float least_novelty = 1e-3f;

//! Splatter is believed in a row if it raises the log-likelihood by this much.
constexpr float least_evidence = 2;

enum class bin_kind { data, pilot, guard };

struct bin_layout {
    std::array<bin_kind, fft_size> kind;
    std::array<int, columns> of_column;
    row unwind; //!< takes a column back to the phase that it had in the FFT

    bin_layout()
    {
        kind.fill(bin_kind::guard);
        kind[0] = bin_kind::data; // DC holds no signal, but whatever the radios leak
        for (int c = 0; c < columns; c++) {
            of_column[c] = bin_of(carriers()[c]);
            kind[of_column[c]] = c < data_columns ? bin_kind::data : bin_kind::pilot;
            unwind[c] = phasor(-carriers()[c] * (prefix / 2.0) / fft_size);
        }
    }
};

const bin_layout& layout()
{
    static const bin_layout made;
    return made;
}

template <class Values>
float median(Values values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

float total(const std::array<float, fft_size>& values)
{
    float sum;
    volk_32f_accumulator_s32f(&sum, values.data(), fft_size);
    return sum;
}

sample inner(const sample* a, const sample* b) //!< sum of a conj(b)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, fft_size);
    return sum;
}

//! The splatter of an edge at this distance from the carrier, in bins: 1 / distance^2, rounded off.
float skirt_at(double apart)
{
    const double distance = 2 * fft_size * std::sin(two_pi / 2 * apart / fft_size) / two_pi;
    return 1 / (0.5 + distance * distance);
}

struct excess {
    float size = 0;
    float evidence = 0; //!< what it raises the log-likelihood by
};

//! The likeliest multiple of `shape` by which the powers `shown` exceed `base`. DC is left out.
excess fit_excess(const float* shown, const float* base, const float* shape)
{
    constexpr int steps = 4; // of Fisher scoring
    std::array<float, fft_size> over{}, unit{}, sums, norms;
    for (int k = 1; k < fft_size; k++)
        over[k] = shown[k] / base[k] - 1, unit[k] = shape[k] * (base[fft_size / 2] / base[k]);
    excess found;
    for (int step = 0; step < steps; step++) {
        for (int k = 0; k < fft_size; k++) {
            const float spread = 1 + found.size * unit[k], weight = unit[k] / (spread * spread);
            sums[k] = weight * over[k], norms[k] = weight * unit[k];
        }
        found.size = total(sums) / total(norms);
        if (!(found.size > 0))
            return {};
    }
    for (int k = 0; k < fft_size; k += 4) { // one logarithm for four bins
        double product = 1;
        for (int i = k; i < k + 4; i++) {
            const float more = found.size * unit[i];
            found.evidence += (over[i] + 1) * more / (1 + more);
            product *= 1 + more;
        }
        found.evidence -= std::log(product);
    }
    found.size *= base[fft_size / 2];
    return found;
}

//! The known symbol on one of the eight pilots. In a slot they are all its user's.
sample pilot_symbol(int r, int p)
{
    const int user = r < first_payload_row ? r / slot_rows : p / pilots_per_user;
    return known(user)[r * columns + data_columns + p];
}

} // namespace

narrowband_canceller::narrowband_canceller()
    : d_states(frame_rows), d_pilots(frame_rows), d_steps(fft_size), d_step_powers(fft_size),
      d_noisier(frame_rows)
{
}

const column_values* narrowband_canceller::clean(row* rows, const guard_row* guards, int count,
                                                 const sightings& seen, double frequency)
{
    d_spans.clear();
    d_used.clear();
    for (int user = 0; user < 2; user++) {
        d_rates[user] = seen[user] ? (seen[user]->frequency - frequency) * symbol_length : 0;
        if (seen[user])
            d_spans.push_back({user * slot_rows + sounding_row, (user + 1) * slot_rows});
    }
    if (count == frame_rows)
        d_spans.push_back({first_payload_row, frame_rows});
    for (const span& part : d_spans)
        for (int r = part.first; r < part.end; r++)
            d_used.push_back(r);
    for (const auto& s : seen)
        for (int c = 0; s && c < columns; c++)
            d_in_slots[c] +=
                (std::min(1 / least_noise, s->scatter[c]) - d_in_slots[c]) / slot_memory;
    foretell_powers(rows, seen);
    if (!is_suspect(rows, guards, seen))
        return nullptr;

    load(rows, guards);
    float energy = 0;
    for (const int r : d_used)
        energy += inner(d_states[r].heard.data(), d_states[r].heard.data()).real();
    if (!std::isnormal(energy * energy))
        return nullptr;
    d_covered = -1;
    remove_pilots(rows);
    measure_signal();
    if (!find_carrier())
        return nullptr;
    give_up_covered_pilot();
    make_shapes();
    measure_activity();

    d_pedestal.fill(0);
    for (int round = 0; round < rounds; round++) {
        measure_floor();
        if (round > 0)
            measure_pedestal();
        for (const int r : d_used) {
            model_noise(d_states[r]);
            if (round == 0 || !cancel(d_states[r], true))
                cancel(d_states[r], false);
        }
        remove_pilots(rows);
    }
    measure_floor();
    measure_pedestal();
    for (const int r : d_used)
        model_noise(d_states[r]);
    store(rows);
    return d_noisier.data();
}

//! A design or a channel may raise one column above its neighbours. The references tell that from
//! an interferer, in the columns that the slots show to be free of one.
void narrowband_canceller::foretell_powers(const row* rows, const sightings& seen)
{
    constexpr float free_column = 4; // times the usual noise; noise alone stays below 3
    d_foretold.fill(0);
    for (const auto& s : seen) {
        if (!s || !s->fields.has_payload)
            continue;
        const float share =
            std::pow(s->fields.amplitude() / boost, 2.f) * s->fields.mcs.rows / payload_rows;
        const row* last = &rows[(s->user + 1) * slot_rows - 1];
        for (int c = 0; c < data_columns; c++)
            if (d_in_slots[c] < free_column)
                d_foretold[c] += share * (std::norm(last[0][c]) + std::norm(last[-1][c])) / 2;
    }
}

//! A quick look, which is all that a clean frame costs.
bool narrowband_canceller::is_suspect(const row* rows, const guard_row* guards,
                                      const sightings& seen) const
{
    for (const auto& s : seen)
        if (s && *std::max_element(s->scatter.begin(), s->scatter.end()) > loud_bin)
            return true;
    if (d_used.back() < first_payload_row)
        return false;

    // The second difference of a pilot's magnitude is blind to phase noise and to fading.
    std::array<float, all_pilots> scatter{}, last{}, slope{};
    std::array<float, data_columns> power{};
    std::array<float, guard_bins> outside{};
    for (int r = first_payload_row; r < frame_rows; r++) {
        for (int p = 0; p < all_pilots; p++) {
            const float size = std::sqrt(std::norm(rows[r][data_columns + p]));
            const float change = size - last[p], bend = change - slope[p];
            if (r >= first_payload_row + 2)
                scatter[p] += bend * bend / 3;
            last[p] = size, slope[p] = change;
        }
        for (int c = 0; c < data_columns; c++)
            power[c] += std::norm(rows[r][c]);
        for (int g = 0; g < guard_bins; g++)
            outside[g] += std::norm(guards[r][g]);
    }
    const float energy = std::accumulate(power.begin(), power.end(), 0.f);
    if (!std::isfinite(energy))
        return false;
    const float noise = std::max(median(scatter), least_noise * energy / data_columns);
    if (*std::max_element(scatter.begin(), scatter.end()) > uneven_pilots * noise ||
        *std::max_element(outside.begin(), outside.end()) > loud_bin * noise)
        return true;
    for (int c = 0; c < data_columns; c++) {
        const float below = power[c < 2 ? c + 3 : c - 2],
                    above = power[c + 2 < data_columns ? c + 2 : c - 3];
        if (power[c] > uneven_columns * std::max({below, above, payload_rows * d_foretold[c]}))
            return true;
    }
    return false;
}

void narrowband_canceller::load(const row* rows, const guard_row* guards)
{
    const bin_layout& bins = layout();
    for (const int r : d_used) {
        row_state& state = d_states[r];
        state.heard[0] = 0;
        for (int c = 0; c < columns; c++)
            state.heard[bins.of_column[c]] = rows[r][c] * bins.unwind[c];
        std::copy(guards[r].begin(), guards[r].end(), &state.heard[highest_carrier + 1]);
        state.rest = state.heard;
        state.noise.fill(1);
        state.misfit.fill(0);
        d_pilots[r].fill(0);
    }
}

//! Foretells each pilot from the rows around it, and leaves only what it differs by.
void narrowband_canceller::remove_pilots(const row* rows)
{
    const bin_layout& bins = layout();
    std::array<sample, frame_rows> sent, gains;
    std::array<float, frame_rows> weights;
    for (const span& part : d_spans)
        for (int p = 0; p < all_pilots; p++) {
            const int c = data_columns + p, k = bins.of_column[c];
            if (k == d_covered)
                continue;
            const int user =
                part.first < first_payload_row ? part.first / slot_rows : p / pilots_per_user;
            const sample step = phasor(d_rates[user]);
            sample turn = 1;
            for (int r = part.first; r < part.end; r++, turn *= step) {
                const row_state& state = d_states[r];
                sent[r] = pilot_symbol(r, p) * turn;
                weights[r] = 1 / (state.noise[k] + state.misfit[k]);
                gains[r] = (state.rest[k] + d_pilots[r][p]) * std::conj(sent[r]) * weights[r];
            }
            for (int r = part.first; r < part.end; r++) {
                sample sum = 0;
                float weight = 0;
                for (int other = std::max(part.first, r - pilot_reach);
                     other < std::min(part.end, r + pilot_reach + 1); other++)
                    if (other != r)
                        sum += gains[other], weight += weights[other];
                const sample expected = sum / weight * sent[r];
                d_states[r].rest[k] += d_pilots[r][p] - expected;
                d_states[r].heard[k] = rows[r][c] * bins.unwind[c] - expected;
                d_pilots[r][p] = expected;
            }
        }
}

//! A median over neighbouring columns, and a trimmed mean over each row, overlook a narrow
//! interferer.
void narrowband_canceller::measure_signal()
{
    constexpr int width = 21; // columns: over twice an interferer's core
    const bin_layout& bins = layout();
    for (const span& part : d_spans) {
        std::array<float, data_columns> means{}, profile, ratios;
        for (int r = part.first; r < part.end; r++)
            for (int c = 0; c < data_columns; c++)
                means[c] += std::norm(d_states[r].heard[bins.of_column[c]]);
        for (int c = 0; c < data_columns; c++) {
            std::array<float, width> around;
            std::copy_n(&means[std::clamp(c - width / 2, 0, data_columns - width)], width,
                        around.begin());
            profile[c] = median(around) + 1e-30f;
        }
        for (int r = part.first; r < part.end; r++) {
            row_state& state = d_states[r];
            for (int c = 0; c < data_columns; c++)
                ratios[c] = std::norm(state.heard[bins.of_column[c]]) / profile[c];
            const float level = usual_power(ratios.data(), data_columns, rare_power);
            state.signal.fill(0);
            for (int c = 0; c < data_columns; c++)
                state.signal[bins.of_column[c]] = level * profile[c];
        }
    }
}

//! The frequency whose tone explains the most, summed over the rows. False if none stands out.
bool narrowband_canceller::find_carrier()
{
    const bin_layout& bins = layout();
    powers heard{}, signal{};
    for (const int r : d_used)
        for (int k = 0; k < fft_size; k++) {
            heard[k] += std::norm(d_states[r].heard[k]) / d_used.size();
            signal[k] += d_states[r].signal[k] / d_used.size();
        }
    const float usual = std::accumulate(signal.begin(), signal.end(), 0.f) / data_columns;
    std::array<float, all_pilots> on_pilots;
    for (int p = 0; p < all_pilots; p++)
        on_pilots[p] = heard[bins.of_column[data_columns + p]];
    const float quiet = std::max(median(on_pilots), least_noise * usual);

    // A carrier that stands above the data shows itself. A weaker one shows only by its leakage.
    // Either must be clear of the scatter of a mean, which is wide if a burst fills a few rows.
    double sum = 0, squares = 0;
    for (const int r : d_used) {
        const double power = total(d_states[r].signal);
        sum += power, squares += power * power;
    }
    const float clear = 0.5 + 5 * std::sqrt(squares) / sum;
    bool stands_out = false;
    for (int k = 0; k < fft_size; k++)
        stands_out |= heard[k] - signal[k] > clear * std::max(signal[k], usual);
    powers weights;
    for (int k = 0; k < fft_size; k++)
        weights[k] = 1 / (stands_out ? std::max(signal[k], usual) : signal[k] + quiet);
    weights[0] = 0;

    std::array<float, fine * fft_size> scores{};
    std::fill_n(d_to_fine.input(), scores.size(), 0);
    for (const int r : d_used) {
        for (int k = 0; k < fft_size; k++)
            d_to_time.input()[k] = d_states[r].heard[k] * weights[k];
        std::copy_n(d_to_time.execute(), fft_size, d_to_fine.input());
        const sample* matches = d_to_fine.execute();
        for (size_t f = 0; f < scores.size(); f++)
            scores[f] += std::norm(matches[f]);
    }
    std::fill_n(d_to_fine.input(), fft_size, 1);
    const sample* tone = d_to_fine.execute();
    for (size_t f = 0; f < scores.size(); f++) {
        float norm = fft_size * fft_size / 4 / usual; // bounds the score of a tone on DC
        for (int k = 0; k < fft_size; k++)
            norm += weights[k] * std::norm(tone[(f - fine * k) % scores.size()]);
        scores[f] /= norm * d_used.size();
    }
    size_t best = std::max_element(scores.begin(), scores.end()) - scores.begin();
    const bool is_found = stands_out || scores[best] > 1 + clear;
    if (const auto loudest = std::max_element(d_in_slots.begin(), d_in_slots.end());
        !stands_out && *loudest > loud_bin / 2) {
        // A weak carrier's score is drawn towards a pilot. The slots see every column.
        const size_t centre = fine * bins.of_column[loudest - d_in_slots.begin()];
        best = centre;
        for (int step = -fine / 2; step <= fine / 2; step++)
            if (const size_t f = (centre + step) % scores.size(); scores[f] > scores[best])
                best = f;
    }
    const float below = scores[(best - 1) % scores.size()],
                above = scores[(best + 1) % scores.size()];
    const float nudge = (below - above) / (2 * (below + above - 2 * scores[best]));
    d_carrier = (best + std::clamp(nudge, -0.5f, 0.5f)) / fine;

    // Fast keying spreads the peak, and its middle is then the better guess. A tone has 80 % of
    // its score within half a bin.
    constexpr float narrow_share = 0.6f;
    const float background = median(scores);
    float close = 0, all = 0, moment = 0;
    for (int step = -core * fine; step <= core * fine; step++) {
        const float score = std::max(0.f, scores[(best + step) % scores.size()] - background);
        all += score, moment += score * step;
        if (std::abs(step) <= fine / 2)
            close += score;
    }
    if (stands_out && close < narrow_share * all)
        d_carrier = (best + moment / all) / fine;
    return is_found && std::isfinite(d_carrier);
}

//! A pilot under the carrier cannot be foretold from its neighbours in time. It counts as data.
void narrowband_canceller::give_up_covered_pilot()
{
    constexpr double main_lobe = 1; // bins to either side
    for (int p = 0; p < all_pilots; p++) {
        const int k = layout().of_column[data_columns + p], first = p - p % pilots_per_user;
        if (std::abs(std::remainder(k - d_carrier, fft_size)) > main_lobe)
            continue;
        d_covered = k;
        for (const int r : d_used) {
            row_state& state = d_states[r];
            state.rest[k] = state.heard[k] += std::exchange(d_pilots[r][p], 0);
            for (int other = first; other < first + pilots_per_user; other++)
                state.signal[k] += std::norm(d_pilots[r][other]) / (pilots_per_user - 1);
        }
    }
}

void narrowband_canceller::make_shapes()
{
    d_ramp.fill(0);
    for (int k = 0; k < fft_size; k++) {
        const double apart = (d_carrier - k) / fft_size;
        const std::complex<double> back = std::polar(1.0, -two_pi * apart);
        std::complex<double> wave = std::polar(1.0 / fft_size, two_pi * apart * fft_size), sum = 0;
        for (int start = fft_size - 1; start >= 0; start--) {
            sum += wave *= back;
            d_steps[start][k] = sample(sum);
            d_step_powers[start][k] = std::norm(d_steps[start][k]);
            d_ramp[k] += sample(sum) / float(fft_size);
        }
        d_wave[k] = phasor(d_carrier * k / fft_size) / float(fft_size);
        d_skirt[k] = skirt_at(d_carrier - k);
    }
}

void narrowband_canceller::measure_activity()
{
    // A row in which nothing shows may still hold a carrier of this share of a column's power.
    constexpr float unseen = 0.05f;
    const int centre = std::lround(d_carrier);
    for (const int r : d_used) {
        row_state& state = d_states[r];
        float excess = 0, variance = 0;
        for (int k = centre - core; k <= centre + core; k++) {
            const float signal = state.signal[bin_of(k)];
            excess += std::norm(state.heard[bin_of(k)]) - signal;
            variance += signal * signal;
        }
        const float usual =
            std::accumulate(state.signal.begin(), state.signal.end(), 0.f) / data_columns;
        state.activity = (excess > 3 * std::sqrt(variance) ? excess : 0) + unseen * usual + 1e-30f;
    }
}

//! From the quieter pilots, in the third of the rows in which the interferer is least active.
void narrowband_canceller::measure_floor()
{
    std::vector<int> quietest = d_used;
    std::stable_sort(quietest.begin(), quietest.end(),
                     [&](int a, int b) { return d_states[a].activity < d_states[b].activity; });
    // Rows in which nothing shows count alike.
    size_t count = std::max<size_t>(quietest.size() / 3, slot_rows - sounding_row);
    const float limit = 2 * d_states[quietest[count - 1]].activity;
    while (count < quietest.size() && d_states[quietest[count]].activity < limit)
        count++;
    std::array<float, all_pilots> noise;
    std::vector<float> values(count);
    for (int p = 0; p < all_pilots; p++) {
        for (size_t i = 0; i < count; i++)
            values[i] = std::norm(d_states[quietest[i]].rest[layout().of_column[data_columns + p]]);
        noise[p] = usual_power(values.data(), count, rare_power);
    }
    std::sort(noise.begin(), noise.end());
    const powers& signal = d_states[d_used.back()].signal;
    d_floor = std::max(least_noise * *std::max_element(signal.begin(), signal.end()) + 1e-30f,
                       (noise[0] + noise[1] + noise[2] + noise[3]) / 4);
}

/*!
 * The interferer's own modulation and phase noise, which come and go with it. Pilots and guards
 * measure them well, and data columns only where they rival the data. The rest is interpolated.
 */
void narrowband_canceller::measure_pedestal()
{
    const bin_layout& bins = layout();
    powers sums{}, weights{};
    float activity = 0;
    for (const int r : d_used) {
        const row_state& state = d_states[r];
        activity = std::max(activity, state.activity);
        for (int k = 0; k < fft_size; k++) {
            const float known = state.signal[k] + d_floor + state.misfit[k];
            const float weight =
                state.activity / (state.signal[k] + state.noise[k] + state.misfit[k]);
            sums[k] += weight * weight * (std::norm(state.rest[k]) - known) / state.activity;
            weights[k] += weight * weight;
        }
    }
    // Less than this changes no row's noise by more than a tenth.
    const float negligible = 0.1f * d_floor / activity;
    std::vector<int> anchors;
    for (int k = 1; k < fft_size; k++) {
        const bool is_clear = sums[k] > 4 * std::sqrt(weights[k]); // standard deviations
        if ((bins.kind[k] != bin_kind::data && k != d_covered) || is_clear) {
            anchors.push_back(k);
            d_pedestal[k] = std::max(negligible, sums[k] / weights[k]);
        }
    }
    // Relative to the skirt, a pedestal changes slowly. A data column that showed nothing bounds
    // it.
    for (size_t i = 0; i < anchors.size(); i++) {
        const int low = anchors[i], high = anchors[(i + 1) % anchors.size()];
        const int gap = bin_of(high - low);
        const float from = d_pedestal[low] / d_skirt[low], to = d_pedestal[high] / d_skirt[high];
        for (int step = 1; step < gap; step++) {
            const int k = bin_of(low + step);
            const float most = std::max(sums[k] / weights[k], 0.f) + 2 / std::sqrt(weights[k]);
            d_pedestal[k] =
                std::min(most, d_skirt[k] * from * std::pow(to / from, float(step) / gap));
        }
    }
}

//! Adds to the floor and the pedestal what this row alone shows: splatter, or a wideband burst.
void narrowband_canceller::model_noise(row_state& state) const
{
    powers shown, base, flat;
    flat.fill(1);
    for (int k = 0; k < fft_size; k++) {
        shown[k] = std::norm(state.rest[k]);
        state.noise[k] = d_floor + state.activity * d_pedestal[k];
        base[k] = state.noise[k] + state.signal[k] + state.misfit[k];
    }
    const powers steady = state.noise;
    float best = least_evidence;
    for (const powers* shape : {&d_skirt, &std::as_const(flat)}) {
        const excess found = fit_excess(shown.data(), base.data(), shape->data());
        if (found.evidence > best) {
            best = found.evidence;
            for (int k = 0; k < fft_size; k++)
                state.noise[k] = steady[k] + found.size * (*shape)[k];
        }
    }
}

//! The squared correlation of `values` with each step, whose bins are multiplied by `scale`.
narrowband_canceller::powers narrowband_canceller::match_steps(const spectrum& values,
                                                               const powers& scale)
{
    for (int k = 0; k < fft_size; k++)
        d_to_time.input()[k] = values[k] * scale[k];
    const sample* wave = d_to_time.execute();
    powers matches;
    sample sum = 0;
    for (int start = fft_size - 1; start >= 0; start--)
        matches[start] = std::norm(sum += wave[start] * std::conj(d_wave[start]));
    return matches;
}

/*!
 * Weighted least squares over a tone, a ramp and the edges that stand out, taken one at a time.
 * Each bin is corrected only by what the others say, so that its own symbol is left whole.
 *
 * Edges are sought against the floor alone, because the model's noise would excuse them. If they do
 * not bring the row down to the floor, it stays as it was and the result is false.
 */
bool narrowband_canceller::cancel(row_state& state, bool with_edges)
{
    powers scale, leverage{};
    spectrum left;
    for (int k = 0; k < fft_size; k++) {
        scale[k] = k ? 1 / std::sqrt(state.signal[k] + (with_edges ? d_floor : state.noise[k])) : 0;
        left[k] = state.heard[k] * scale[k];
    }
    std::array<spectrum, 2 + most_edges> taken;
    int count = 0;
    const auto take = [&](const spectrum& shape, float least) {
        spectrum& unit = taken[count];
        for (int k = 0; k < fft_size; k++)
            unit[k] = shape[k] * scale[k];
        for (int i = 0; i < count; i++) {
            const sample share = inner(unit.data(), taken[i].data());
            for (int k = 0; k < fft_size; k++)
                unit[k] -= share * taken[i][k];
        }
        const float shrink = 1 / std::sqrt(inner(unit.data(), unit.data()).real());
        for (sample& value : unit)
            value *= shrink;
        const sample amount = inner(left.data(), unit.data());
        if (!(std::norm(amount) > least))
            return false;
        const float kept = 1 - 1 / std::norm(amount);
        for (int k = 0; k < fft_size; k++) {
            left[k] -= kept * amount * unit[k];
            leverage[k] += kept * std::norm(unit[k]);
        }
        count++;
        return true;
    };
    // A tone that is too weak to be taken may be there all the same.
    state.unseen.fill(0);
    if (!take(d_steps[0], least_shape))
        for (int k = 1; k < fft_size; k++)
            state.unseen[k] = std::norm(taken[0][k] / scale[k]);
    take(d_ramp, least_shape);

    if (with_edges) {
        // What each step has that the shapes so far have not.
        powers norms, weights;
        for (int k = 0; k < fft_size; k++)
            weights[k] = scale[k] * scale[k];
        for (int start = 0; start < fft_size; start++)
            volk_32f_x2_dot_prod_32f(&norms[start], d_step_powers[start].data(), weights.data(),
                                     fft_size);
        const powers whole = norms;
        const int smooth_shapes = count;
        for (int edge = 0, done = 0; edge < most_edges; edge++) {
            for (; done < count; done++) {
                const powers shared = match_steps(taken[done], scale);
                for (int start = 0; start < fft_size; start++)
                    norms[start] -= shared[start];
            }
            powers scores = match_steps(left, scale);
            for (int start = 0; start < fft_size; start++)
                scores[start] /= std::max(norms[start], least_novelty * whole[start]);
            const auto best = std::max_element(scores.begin(), scores.end());
            if (!(*best > least_edge) || !take(d_steps[best - scores.begin()], least_edge))
                break;
        }
        if (count == smooth_shapes || inner(left.data(), left.data()).real() > worst_fit * fft_size)
            return false;
    }

    for (int k = 1; k < fft_size; k++) {
        // A bin that decides a shape alone cannot be told from it, and is as good as erased.
        const float free = std::max(1 - leverage[k], 1e-3f);
        state.rest[k] = left[k] / (scale[k] * free);
        state.misfit[k] = (1 / free - 1) / (scale[k] * scale[k]);
    }
    return true;
}

void narrowband_canceller::store(row* rows)
{
    // Beyond this many times a column's power, what is left in it is believed rather than the
    // model.
    // Where the noise hides the signal anyway, little is lost by believing it sooner.
    constexpr float outlier = 8, outlier_in_noise = 1.5f;
    const bin_layout& bins = layout();
    for (column_values& ratios : d_noisier)
        ratios.fill(1);
    for (const int r : d_used) {
        const row_state& state = d_states[r];
        for (int c = 0; c < columns; c++) {
            const int k = bins.of_column[c];
            const sample pilot = c < data_columns ? 0 : d_pilots[r][c - data_columns];
            rows[r][c] = (state.rest[k] + pilot) * std::conj(bins.unwind[c]);
            float noise = state.noise[k] + state.misfit[k] + state.unseen[k];
            const float limit =
                c < data_columns && noise > state.signal[k] ? outlier_in_noise : outlier;
            if (std::norm(state.rest[k]) > limit * (noise + state.signal[k]))
                noise = std::norm(state.rest[k]);
            // In this order of arguments, NaN gives the ceiling.
            d_noisier[r][c] = std::min(1 / least_noise, noise / d_floor);
        }
    }
}

} // namespace gr::zcnoma::phy
