// SPDX-License-Identifier: GPL-3.0-or-later
#include "canceller.h"

namespace gr::zcnoma
{
namespace
{

//! The samples that a thread takes at a time. Their LLRs stay in its first cache.
constexpr size_t tile = 24 * kernels::soft_multiple;

//! A decoder tries again only if the other has become surer by this much since its last try.
constexpr float worthwhile = 0.02f;

//! Beyond this many terms a sample, the other user's remaining doubt is taken as Gaussian noise.
constexpr int most_terms = 1024;

int points(const canceller::user& u) { return u.pam[0] * u.pam[1]; }
int bits(const canceller::user& u) { return __builtin_ctz(points(u)); }

kernels::point_set table(const canceller::user& u)
{
    return {int(u.points.size()), reinterpret_cast<const double*>(u.points.data())};
}

} // namespace

void canceller::resize(size_t samples)
{
    for (plane* each : {&re, &im, &noise})
        each->resize(samples);
    for (user& u : users) {
        for (plane* each : {&u.re, &u.im, &u.mean_re, &u.mean_im, &u.variance})
            each->resize(samples);
        u.aspect.resize(samples, 1);
        u.beliefs.resize(8 * samples);
    }
}

//! Calls work(first sample, samples) for each tile.
template <class Work>
void canceller::for_tiles(Work work)
{
    d_threads.run((re.size() + tile - 1) / tile, [&](int index) {
        const size_t at = index * tile;
        work(at,
             kernels::soft_samples{std::min(tile, re.size() - at), &re[at], &im[at], &noise[at]});
    });
}

kernels::soft_user canceller::view(int index, size_t at)
{
    user& u = users[index];
    return {{u.code ? u.pam[0] : 1, u.code ? u.pam[1] : 1},
            &u.re[at],
            &u.im[at],
            &u.aspect[at],
            nullptr,
            nullptr,
            &u.mean_re[at],
            &u.mean_im[at],
            &u.variance[at]};
}

void canceller::read_priors(int index, size_t at, size_t count, float* priors) const
{
    for (int bit = 0; bit < bits(users[index]); bit++)
        users[index].code->priors(bit * re.size() + at, count, priors + bit * count);
}

int canceller::stronger() const
{
    float power[2] = {};
    for (int index = 0; index < 2; index++) {
        const user& u = users[index];
        for (size_t i = 0; u.code && i < re.size(); i += 7) // a sample of them is enough
            power[index] += u.re[i] * u.re[i] + u.im[i] * u.im[i];
        double energy = u.points.empty() ? u.pam[0] * u.pam[0] + u.pam[1] * u.pam[1] - 2 : 0;
        for (const auto point : u.points)
            energy += std::norm(point) / u.points.size();
        power[index] *= float(energy);
    }
    return power[1] > power[0];
}

void canceller::demap(int index)
{
    user &own = users[index], &other = users[1 - index];
    const bool informed = d_sureness[1 - index] > 0;
    const bool too_many = points(own) * (other.pam[0] + other.pam[1]) > most_terms;
    const bool subtract = !is_open(1 - index) || (informed && too_many);
    for_tiles([&](size_t at, const kernels::soft_samples& z) {
        float llrs[8 * tile], priors[8 * tile];
        kernels::soft_user wanted = view(index, at), beside = view(1 - index, at);
        wanted.llrs = llrs, wanted.mean_re = nullptr;
        if (informed && !subtract) {
            read_priors(1 - index, at, z.n, priors);
            beside.priors = priors;
        }
        if (!own.points.empty())
            d_kernels.point_beliefs(z, wanted, table(own), beside, table(other), subtract);
        else
            (subtract ? d_kernels.lone_llrs : d_kernels.joint_llrs)(z, wanted, beside);
        for (int bit = 0; bit < bits(own); bit++)
            d_kernels.ldpc_quantise(llrs + bit * z.n, &own.beliefs[bit * re.size() + at], z.n);
    });
}

//! A user's moments from the samples, once the other user is known.
void canceller::estimate_alone(int index)
{
    for_tiles([&](size_t at, const kernels::soft_samples& z) {
        d_kernels.lone_llrs(z, view(index, at), view(1 - index, at));
    });
}

//! A user's moments from its decoder.
void canceller::update_moments(int index)
{
    for_tiles([&](size_t at, const kernels::soft_samples& z) {
        float priors[8 * tile];
        read_priors(index, at, z.n, priors);
        kernels::soft_user known = view(index, at);
        known.priors = priors;
        if (users[index].points.empty())
            d_kernels.moments(known, z.n);
        else
            d_kernels.point_moments(known, table(users[index]), z.n);
    });
}

void canceller::decode(std::array<bool, 2> wanted, decoding_effort effort,
                       const std::function<void()>& refine)
{
    for (user& u : users)
        if (u.code)
            u.code->reset();
    d_sureness = {};
    d_first = wanted[0] == wanted[1] ? stronger() : wanted[1];
    std::array<float, 2> at_last_try = {-1, -1}; // the other's sureness
    std::array<bool, 2> tried_alone{};

    for (int turn = d_first, end = turn + 2 * effort.rounds; turn < end; turn++) {
        const int index = turn % 2, other = 1 - index;
        if (!(wanted[0] && is_open(0)) && !(wanted[1] && is_open(1)))
            break;
        const bool alone = !is_open(other);
        const bool has_news =
            alone ? !tried_alone[index] : d_sureness[other] > at_last_try[index] + worthwhile;
        if (!is_open(index) || !has_news)
            continue;
        tried_alone[index] = alone;
        at_last_try[index] = d_sureness[other];

        if (alone && refine) {
            estimate_alone(index);
            refine();
        }
        demap(index);
        user& u = users[index];
        d_sureness[index] = u.code->decode(u.beliefs.data(), effort.iterations, d_threads);
        if (!alone || !is_open(index)) // Nobody needs those of a lone user that has failed.
            update_moments(index);
        if (!alone && !is_open(index)) {
            d_first = index;
            end = turn + 2; // the other gets its try, even after the last round
        }
    }
}

std::array<float, 2> canceller::without(int index, size_t at) const
{
    const user& u = users[index];
    return {re[at] - (u.re[at] * u.mean_re[at] - u.im[at] * u.mean_im[at]),
            im[at] - (u.re[at] * u.mean_im[at] + u.im[at] * u.mean_re[at])};
}

} // namespace gr::zcnoma
