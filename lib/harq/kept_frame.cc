// SPDX-License-Identifier: GPL-3.0-or-later
#include "kept_frame.h"
#include <numeric>
#include <utility>

namespace gr::zcnoma::harq
{

using namespace phy;

namespace
{

//! The noise is kept in steps of 0.38 dB. The last step stands for a sample that is not a number.
constexpr float steps_per_octave = 8;

//! The symbols from which a payload's information is estimated. Beside the other user that takes
//! LLRs, and this many are right to about 1 %. Alone it takes only their SNRs, and so few also
//! serve the user who is decoded second, which seldom has to be decoded beside the other.
constexpr int looked_at_beside = 768, looked_at_alone = 192;

static_assert(looked_at_beside <= kept_frame::tile);

std::atomic<uint64_t> frames_made{0};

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
    using plane = std::array<float, tile>;
    using grid = std::array<float, payload_rows * columns>;

    static batch& get()
    {
        thread_local const auto one = std::make_unique<batch>();
        return *one;
    }

    batch() { ones.fill(1); }

    uint64_t serial = 0;                               //!< of the frame whose gains are here
    grid grid_re[2], grid_im[2];                       //!< those gains, by user; [row][column]
    size_t n = 0;                                      //!< symbols, with padding
    plane re, im, noise, gain_re[2], gain_im[2], ones; //!< gains: own, the other's
    std::array<float, 8 * tile> llrs;                  //!< [bit][symbol]
};

kept_frame::kept_frame(const payload_area& area, std::array<std::vector<part>, 2> parts,
                       thread_pool& threads)
    : d_rows(area.rows), d_serial(++frames_made), d_noise(area.noise)
{
    for (int index = 0; index < 2; index++)
        if (const payload_user& given = area.users[index]; given.frame)
            d_users[index] = {std::move(parts[index]), given.mcs(), given.gain, given.step,
                              given.turn};
    keep_samples(area);
    const auto comes_first = [&](int index) {
        return area.users[index].frame && area.users[index].frame->fields.map->decoded_first;
    };
    threads.run(2, [&](int index) {
        if (!d_users[index].parts.empty())
            measure(index, comes_first(1 - index) && !comes_first(index));
    });
}

void kept_frame::keep_samples(const payload_area& area)
{
    // What lies far beyond the users' sum says nothing, and must not cost the rest its resolution.
    const float largest = 8 * std::sqrt(area.users[0].power() + area.users[1].power() + area.noise);
    d_unit = largest / INT16_MAX;
    const float least = std::max(d_noise, area.least_noise());
    const std::vector<uint16_t>& places = grid_places(d_rows);
    d_samples.resize(2 * places.size()), d_noisier.resize(places.size());
    int16_t* sample = d_samples.data();
    uint8_t* noisier = d_noisier.data();
    const float *const re = area.re, *const im = area.im, *const ratios = area.noisier;
    const float per_unit = 1 / d_unit, usual = area.noise / least;
    for (const int at : places) {
        const bool fits = std::abs(re[at]) < largest && std::abs(im[at]) < largest &&
                          std::isfinite(per_unit); // NaN does not
        *sample++ = fits ? re[at] * per_unit : 0;
        *sample++ = fits ? im[at] * per_unit : 0;
        const float ratio = usual * ratios[at];
        *noisier++ = !fits        ? 255
                     : ratio <= 1 ? 0
                                  : std::min(255.f, steps_per_octave * std::log2(ratio) + 0.5f);
    }
    d_noise = least;
}

//! The padding repeats the last symbol.
kept_frame::batch& kept_frame::gather(int user, comb symbols) const
{
    batch& work = batch::get();
    const bool is_new = std::exchange(work.serial, d_serial) != d_serial;
    const int step = symbols.step, count = symbols.count;
    work.n = (count + kernels::soft_multiple - 1) / kernels::soft_multiple * kernels::soft_multiple;
    const auto pad = [&](batch::plane& plane) {
        std::fill(plane.begin() + count, plane.begin() + work.n, plane[count - 1]);
    };

    const uint16_t* places = grid_places(d_rows).data() + symbols.first;
    for (int k = 0; k < 2; k++) {
        const auto& u = d_users[user ^ k];
        if (u.parts.empty())
            continue;
        float *const re = work.grid_re[user ^ k].data(), *const im = work.grid_im[user ^ k].data();
        if (is_new)
            spread_gains(u.gain, u.step, u.turn.data(), d_rows, re, im);
        for (int i = 0; i < count; i++)
            work.gain_re[k][i] = re[places[i * step]], work.gain_im[k][i] = im[places[i * step]];
        pad(work.gain_re[k]), pad(work.gain_im[k]);
    }
    const int16_t* samples = &d_samples[2 * symbols.first];
    const uint8_t* noisier = &d_noisier[symbols.first];
    const float *steps = noise_steps().data(), unit = d_unit, noise = d_noise;
    for (int i = 0; i < count; i++)
        work.re[i] = samples[2 * i * step] * unit, work.im[i] = samples[2 * i * step + 1] * unit;
    for (int i = 0; i < count; i++)
        work.noise[i] = noise * steps[noisier[i * step]];
    pad(work.re), pad(work.im), pad(work.noise);
    return work;
}

//! Unless the user is `beside` the other, that one must be gone from the samples.
void kept_frame::find_llrs(batch& work, int user, bool beside) const
{
    const auto view = [&](int k) {
        const auto pam = k == 0 || beside ? d_users[user ^ k].mcs.pam() : std::array{1, 1};
        return kernels::soft_user{{pam[0], pam[1]},
                                  work.gain_re[k].data(),
                                  work.gain_im[k].data(),
                                  work.ones.data(),
                                  work.llrs.data(),
                                  nullptr,
                                  nullptr,
                                  nullptr,
                                  nullptr};
    };
    (beside ? d_kernels.joint_llrs : d_kernels.lone_llrs)(
        {work.n, work.re.data(), work.im.data(), work.noise.data()}, view(0), view(1));
}

//! The interleaver spreads any run of symbols over the whole payload, so the first ones will do.
void kept_frame::measure(int index, bool comes_second)
{
    user& u = d_users[index];
    const int wanted = comes_second ? looked_at_alone : looked_at_beside;
    batch& work = gather(index, {0, 1, std::min(wanted, u.mcs.symbols())});
    std::vector<float> snrs(std::min<size_t>(looked_at_alone, work.n));
    for (size_t i = 0; i < snrs.size(); i++)
        snrs[i] = std::norm(sample(work.gain_re[0][i], work.gain_im[0][i])) / work.noise[i];
    u.alone = u.beside = information_at(u.mcs.bits, snrs);
    if (d_users[1 - index].parts.empty())
        return;
    find_llrs(work, index, true);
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

std::vector<kept_frame::run> kept_frame::runs_of(int user, int index) const
{
    const extent own = part_of(user, index).where;
    std::vector<run> runs;
    if (d_users[1 - user].parts.empty())
        runs.push_back({own, nullptr, {}});
    for (const part& other : d_users[1 - user].parts)
        if (const extent both = overlap(own, other.where); both.size() > 0)
            runs.push_back({both, &other, {}});
    return runs;
}

void kept_frame::recall(int user, run& each) const
{
    const part* other = each.other;
    if (other && other->block->now == received_block::state::decoded)
        each.sent = symbols_of(other->block->code, other->block->message, other->offset, 1 - user,
                               d_users[1 - user].mcs, other->where);
}

void kept_frame::cancel(batch& work, int user, const run& within, comb symbols) const
{
    uint8_t sent[tile] = {};
    float points[2 * tile];
    const auto [on_i, on_q] = d_users[1 - user].mcs.pam();
    const int count = symbols.count;
    for (int i = 0; i < count; i++)
        sent[i] = within.sent[symbols.first + i * symbols.step - within.other->where.begin];
    d_kernels.map({{on_i, on_q}, {1, 1}, 1, 0}, sent, points, count);
    for (int i = 0; i < count; i++) {
        const float re = work.gain_re[1][i], im = work.gain_im[1][i];
        work.re[i] -= points[2 * i] * re - points[2 * i + 1] * im;
        work.im[i] -= points[2 * i] * im + points[2 * i + 1] * re;
    }
}

void kept_frame::demap(int user, const run& within, comb symbols, float* llrs, int stride,
                       std::vector<sample>* cleaned) const
{
    batch& work = gather(user, symbols);
    const mcs& mcs = d_users[user].mcs;
    const int count = symbols.count;
    if (!within.sent.empty()) {
        cancel(work, user, within, symbols);
        for (int i = 0; cleaned && i < count && cleaned->size() < cleaned->capacity(); i++)
            cleaned->push_back(mcs.full_scale() * sample(work.re[i], work.im[i]) /
                               sample(work.gain_re[0][i], work.gain_im[0][i]));
    }
    find_llrs(work, user, within.other && within.sent.empty());

    const uint8_t* scrambler = sequence(user) + mcs.first_row() * columns;
    const uint16_t* places = grid_places(d_rows).data() + symbols.first;
    int flips[tile];
    for (int i = 0; i < count; i++)
        flips[i] = scrambler[places[i * symbols.step]];
    for (int bit = 0; bit < mcs.bits; bit++)
        std::transform(flips, flips + count, &work.llrs[bit * work.n], llrs + bit * stride,
                       [mask = 1 << (mcs.bits - 1 - bit)](int flip, float llr) {
                           return flip & mask ? -llr : llr;
                       });
}

} // namespace gr::zcnoma::harq
