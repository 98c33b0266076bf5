// SPDX-License-Identifier: GPL-3.0-or-later
#include "kept_frame.h"
#include <numeric>

namespace gr::zcnoma::harq
{

using namespace phy;

namespace
{

//! The noise is kept in steps of 0.38 dB. The last step stands for a sample that is not a number.
constexpr float steps_per_octave = 8;

//! The symbols from which a payload's information is estimated. Beside the other user that takes
//! LLRs, and this many are right to about 1 %. Alone it takes only their SNRs.
constexpr int looked_at_beside = 768, looked_at_alone = 192;

const std::array<float, 256>& noise_steps()
{
    static const auto made = [] {
        std::array<float, 256> all;
        for (size_t i = 0; i < all.size(); i++)
            all[i] = std::exp2(i / steps_per_octave);
        return all;
    }();
    return made;
}

extent overlap(extent a, extent b) { return {std::max(a.begin, b.begin), std::min(a.end, b.end)}; }

} // namespace

//! Some of a frame's symbols, as the kernels want them. One serves a whole thread.
struct kept_frame::batch {
    using plane = std::array<float, payload_rows * data_columns + kernels::soft_multiple>;

    static batch& get()
    {
        thread_local const auto one = std::make_unique<batch>();
        return *one;
    }

    batch() { ones.fill(1); }

    std::array<std::array<sample, payload_rows * columns>, 2> gains; //!< by user; [row][column]
    size_t n = 0;                                                    //!< symbols, with padding
    plane re, im, noise, gain_re[2], gain_im[2], ones, unused[3];    //!< gains: own, the other's
    std::array<float, 8 * std::tuple_size_v<plane>> llrs;            //!< [bit][symbol]
};

kept_frame::kept_frame(const payload_area& area, std::array<std::vector<part>, 2> parts)
    : d_rows(area.rows), d_noise(area.noise)
{
    for (int index = 0; index < 2; index++)
        if (const payload_user& given = area.users[index]; given.frame)
            d_users[index] = {std::move(parts[index]), given.mcs(), given.gain, given.step,
                              given.turn};
    keep_samples(area);
    unpack(batch::get());
    for (int index = 0; index < 2; index++)
        if (!d_users[index].parts.empty())
            measure(index);
}

void kept_frame::keep_samples(const payload_area& area)
{
    const int size = d_rows * columns;
    const auto is_number = [&](int at) { return std::isfinite(area.re[at] + area.im[at]); };
    // What lies far beyond the users' sum says nothing, and must not cost the rest its resolution.
    const float largest = 8 * std::sqrt(area.users[0].power() + area.users[1].power() + area.noise);
    d_unit = largest / INT16_MAX;
    const float least = std::max(d_noise, area.least_noise());
    d_samples.resize(2 * size), d_noisier.resize(size);
    for (int at = 0; at < size; at++) {
        const bool fits =
            is_number(at) && std::max(std::abs(area.re[at]), std::abs(area.im[at])) < largest;
        d_samples[2 * at] = fits ? area.re[at] / d_unit : 0;
        d_samples[2 * at + 1] = fits ? area.im[at] / d_unit : 0;
        const float ratio = area.noise * area.noisier[at] / least;
        d_noisier[at] = !fits        ? 255
                        : ratio <= 1 ? 0
                                     : std::min(255.f, steps_per_octave * std::log2(ratio) + 0.5f);
    }
    d_noise = least;
}

void kept_frame::unpack(batch& work) const
{
    for (int index = 0; index < 2; index++) {
        const user& u = d_users[index];
        per_carrier gain = u.gain;
        for (int r = 0; r < d_rows && !u.parts.empty(); r++)
            for (int c = 0; c < data_columns; c++) {
                work.gains[index][r * columns + c] = gain[c] * u.turn[r];
                gain[c] *= u.step[c];
            }
    }
}

//! After unpack(). The padding repeats the last symbol.
void kept_frame::gather(batch& work, int user, extent where) const
{
    const uint16_t* places = grid_places(d_rows).data();
    const auto& steps = noise_steps();
    work.n = (where.size() + kernels::soft_multiple - 1) / kernels::soft_multiple *
             kernels::soft_multiple;
    for (size_t i = 0; i < work.n; i++) {
        const int at = places[std::min<int>(where.begin + i, where.end - 1)];
        work.re[i] = d_samples[2 * at] * d_unit, work.im[i] = d_samples[2 * at + 1] * d_unit;
        work.noise[i] = d_noise * steps[d_noisier[at]];
        for (int k = 0; k < 2; k++) {
            const sample gain = work.gains[user ^ k][at];
            work.gain_re[k][i] = gain.real(), work.gain_im[k][i] = gain.imag();
        }
    }
}

//! After gather(). Unless the user is `beside` the other, that one must be gone from the samples.
void kept_frame::demap(batch& work, int user, bool beside) const
{
    const auto view = [&](int k) {
        const auto pam = k == 0 || beside ? d_users[user ^ k].mcs.pam() : std::array{1, 1};
        return kernels::soft_user{
            {pam[0], pam[1]},      work.gain_re[k].data(), work.gain_im[k].data(),
            work.ones.data(),      work.llrs.data(),       nullptr,
            work.unused[0].data(), work.unused[1].data(),  work.unused[2].data()};
    };
    (beside ? d_kernels.joint_llrs : d_kernels.lone_llrs)(
        {work.n, work.re.data(), work.im.data(), work.noise.data()}, view(0), view(1));
}

//! The interleaver spreads any run of symbols over the whole payload, so the first ones will do.
void kept_frame::measure(int index)
{
    batch& work = batch::get();
    user& u = d_users[index];
    gather(work, index, {0, std::min(looked_at_beside, u.mcs.symbols())});
    std::vector<float> snrs(std::min<size_t>(looked_at_alone, work.n));
    for (size_t i = 0; i < snrs.size(); i++)
        snrs[i] = std::norm(sample(work.gain_re[0][i], work.gain_im[0][i])) / work.noise[i];
    u.alone = u.beside = information_at(u.mcs.bits, snrs);
    if (d_users[1 - index].parts.empty())
        return;
    demap(work, index, true);
    for (int rank = 0; rank < u.mcs.bits; rank++)
        u.beside[rank] =
            std::min(u.alone[rank],
                     information_in(&work.llrs[bit_of_rank(rank, u.mcs.bits) * work.n], work.n));
}

by_rank kept_frame::information(int user, int index, bool hopeful) const
{
    using state = received_block::state;
    const auto& u = d_users[user];
    const extent own = u.parts[index].where;
    int disturbed = 0;
    for (const part& other : d_users[1 - user].parts)
        if (other.block->now == state::abandoned ||
            (other.block->now == state::collecting && !hopeful))
            disturbed += std::max(overlap(own, other.where).size(), 0);
    by_rank mean;
    for (size_t rank = 0; rank < mean.size(); rank++)
        mean[rank] = u.alone[rank] + (u.beside[rank] - u.alone[rank]) * disturbed / own.size();
    return mean;
}

float kept_frame::per_symbol(int user, bool hopeful) const
{
    float sum = 0;
    for (size_t index = 0; index < d_users[user].parts.size(); index++) {
        const by_rank each = information(user, index, hopeful);
        sum += std::accumulate(each.begin(), each.end(), 0.f) * part_of(user, index).where.size();
    }
    return sum / d_users[user].mcs.symbols();
}

void kept_frame::add_llrs(int user, int index, float* buffers, std::vector<sample>& cleaned) const
{
    batch& work = batch::get();
    unpack(work);
    const part& own = part_of(user, index);
    const mcs &mcs = d_users[user].mcs, &other_mcs = d_users[1 - user].mcs;
    const int count = own.where.size();
    std::vector<float> llrs(mcs.bits * count); // [bit][symbol]
    const auto demap_run = [&](extent run, bool beside) {
        demap(work, user, beside);
        for (int bit = 0; bit < mcs.bits; bit++)
            std::copy_n(&work.llrs[bit * work.n], run.size(),
                        &llrs[bit * count + run.begin - own.where.begin]);
    };

    if (d_users[1 - user].parts.empty()) {
        gather(work, user, own.where);
        demap_run(own.where, false);
    }
    for (const part& other : d_users[1 - user].parts) {
        const extent run = overlap(own.where, other.where);
        if (run.size() <= 0)
            continue;
        gather(work, user, run);
        const bool known = other.block->now == received_block::state::decoded;
        if (known) {
            const segmentation& code = other.block->code;
            const bytes sent = symbols_of(code, code.encode(other.block->message), other.offset,
                                          1 - user, other_mcs, other.where);
            std::vector<sample> points(run.size());
            const auto [on_i, on_q] = other_mcs.pam();
            d_kernels.map({{on_i, on_q}, {1, 1}, 1, 0}, &sent[run.begin - other.where.begin],
                          reinterpret_cast<float*>(points.data()), points.size());
            for (int i = 0; i < run.size(); i++) {
                const sample signal = points[i] * sample(work.gain_re[1][i], work.gain_im[1][i]);
                work.re[i] -= signal.real(), work.im[i] -= signal.imag();
            }
            const float scale = mcs.full_scale();
            for (int i = 0; i < run.size() && cleaned.size() < cleaned.capacity(); i++)
                cleaned.push_back(scale * sample(work.re[i], work.im[i]) /
                                  sample(work.gain_re[0][i], work.gain_im[0][i]));
        }
        demap_run(run, !known);
    }

    const uint8_t* scrambler = sequence(user) + mcs.first_row() * columns;
    const uint16_t* places = grid_places(d_rows).data() + own.where.begin;
    for_each_bit(own.block->code, own.offset, count, mcs.bits,
                 [&, top = mcs.bits - 1](int symbol, int bit, int at) {
                     const float signs[2] = {1, -1};
                     buffers[at] += llrs[bit * count + symbol] *
                                    signs[scrambler[places[symbol]] >> (top - bit) & 1];
                 });
}

} // namespace gr::zcnoma::harq
