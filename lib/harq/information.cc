// SPDX-License-Identifier: GPL-3.0-or-later
#include "information.h"
#include "fec/thresholds.h"

namespace gr::zcnoma::harq
{
namespace
{

//! What is known of a bit whose LLR has this size: one less the entropy of its being wrong.
double information_of(double size)
{
    const double less = std::exp(-size);
    return 1 - std::log2(1 + less) - size * less / (1 + less) / std::log(2);
}

constexpr float lowest_db = -40, step_db = 0.25f;
constexpr int table_length = 224; // up to 16 dB, where no bit is in doubt

//! For Gray-labelled PAM, by SNR and bit. It integrates over the noise.
std::vector<std::array<float, 4>> pam_table(int bits)
{
    constexpr int nodes = 25;
    constexpr double reach = 4.2; // standard deviations
    const int size = 1 << bits;
    std::vector<std::array<float, 4>> table(table_length);
    for (int row = 0; row < table_length; row++) {
        const double unit = std::sqrt(2 * std::pow(10, (lowest_db + step_db * row) / 10));
        std::array<double, 4> sums{};
        double weights = 0;
        for (int level = 0; level < size / 2; level++) // The other half mirrors this one.
            for (int node = 0; node < nodes; node++) {
                const double noise = reach * (2.0 * node / (nodes - 1) - 1),
                             weight = std::exp(-noise * noise / 2);
                double odds[4][2] = {};
                for (int other = 0; other < size; other++) {
                    const double apart = noise + 2 * unit * (level - other),
                                 likelihood = std::exp(-apart * apart / 2) + 1e-30;
                    for (int bit = 0; bit < bits; bit++)
                        odds[bit][(other ^ other >> 1) >> (bits - 1 - bit) & 1] += likelihood;
                }
                for (int bit = 0; bit < bits; bit++)
                    sums[bit] +=
                        weight * information_of(std::abs(std::log(odds[bit][1] / odds[bit][0])));
                weights += weight;
            }
        for (int bit = 0; bit < bits; bit++)
            table[row][bit] = sums[bit] / weights;
    }
    return table;
}

//! LLRs of one bit add up, and so, nearly, does this function of their information.
constexpr float evidence_power = 1.12f;

float evidence_of(float information)
{
    return std::pow(-std::log1p(-std::clamp(information, 0.f, 0.9999f)), evidence_power);
}

float information_from(float evidence)
{
    return -std::expm1(-std::pow(std::max(evidence, 0.f), 1 / evidence_power));
}

//! A bit of the message or the core parity is worth this many of the later parity, each of which
//! is in one check only. Belief propagation cannot start if too few of them are known.
constexpr float core_worth = 1.35f;
//! The share of a message's size that lies in the core, as it is sent.
constexpr float core_length = 1.1f;

} // namespace

float information_in(const float* llrs, int count)
{
    constexpr int steps = 32, longest = 12; // in a nat; nats
    static const auto table = [] {
        std::array<float, steps * longest> made;
        for (size_t i = 0; i < made.size(); i++)
            made[i] = information_of((i + 0.5) / steps);
        return made;
    }();
    float sum = 0;
    for (int i = 0; i < count; i++) // In this order of arguments, NaN counts as nothing.
        sum += table[int(std::min(std::max(0.f, std::abs(llrs[i]) * steps), table.size() - 1.f))];
    return sum / count;
}

by_rank information_at(int bits, const std::vector<float>& snrs)
{
    static const std::array tables{pam_table(1), pam_table(2), pam_table(3), pam_table(4)};
    const auto& table = tables.at(bits / 2 - 1);
    by_rank mean{};
    for (const float snr : snrs) {
        const float place = std::min(std::max(0.f, (10 * std::log10(snr) - lowest_db) / step_db),
                                     table_length - 1.001f);
        const int row = place;
        for (int rank = 0; rank < bits; rank++) {
            const float low = table[row][rank / 2], high = table[row + 1][rank / 2];
            mean[rank] += (low + (high - low) * (place - row)) / snrs.size();
        }
    }
    return mean;
}

void coverage::add(int offset, int symbols, int bits, const by_rank& information)
{
    const double per_rank = double(symbols) / d_code.blocks, first = d_code.position(offset);
    const auto cell = [&](int rank) {
        return int(std::lround((first + rank * per_rank) * cells / d_code.buffer));
    };
    for (int rank = 0; rank < bits; rank++) {
        const float evidence = evidence_of(information[rank]);
        const int from = cell(rank), to = cell(rank + 1);
        d_steps[0] += evidence * (to / cells - from / cells); // the times that it goes round
        d_steps[from % cells] += evidence;
        d_steps[to % cells] -= evidence;
    }
    d_used =
        std::max<int>(d_used, std::min<double>(first + bits * std::ceil(per_rank), d_code.buffer));
}

coverage::tally coverage::total()
{
    float evidence = 0;
    double bits = 0;
    for (int from = 0, to; from < cells; from = to) {
        for (to = from + 1; to < cells && d_steps[to] == 0;)
            to++;
        const float known = information_from(evidence += d_steps[from]);
        std::fill(d_known.begin() + from, d_known.begin() + to, known);
        bits += double(known) * (to - from) * d_code.buffer / cells;
    }
    return {float(std::min(bits, most_information * d_used) / d_code.k),
            float(ldpc_overhead(double(d_code.k) / std::max(d_used, 1))), d_used};
}

int coverage::best_offset(int bits) const
{
    constexpr int offsets = phy::harq_piece::offsets, per_offset = cells / offsets;
    // Of parity that is all equally unknown, the earliest is the best, and keeps the graph small.
    constexpr float decay = 0.1f / cells;
    const int core = core_length * d_code.k * cells / d_code.buffer;
    const int span = std::clamp<int>(int64_t(bits) * cells / d_code.buffer, per_offset, cells / 2);
    std::array<float, cells + 1> sums;
    float sum = sums[0] = 0;
    for (int cell = 0; cell < cells; cell++)
        sums[cell + 1] = sum += (1 - d_known[cell]) * (cell < core ? core_worth : 1 - decay * cell);
    const auto worth = [&](int offset) {
        const int from = offset * per_offset, to = from + span;
        return (to > cells ? sum + sums[to - cells] : sums[to]) - sums[from];
    };
    int best = 0;
    for (int offset = 1; offset < offsets; offset++)
        best = worth(offset) > worth(best) ? offset : best;
    return best;
}

} // namespace gr::zcnoma::harq
