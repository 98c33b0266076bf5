// SPDX-License-Identifier: GPL-3.0-or-later
#include "canceller.h"

namespace gr::zcnoma
{
namespace
{

//! Rounds over both decoders. This bounds the work on a frame that never decodes.
constexpr int most_rounds = 5;

//! A decoder tries again only if the other has become surer by this much since its last try.
constexpr float worthwhile = 0.02f;

//! Beyond this many terms a sample, the other user's remaining doubt is taken as Gaussian noise.
constexpr int most_terms = 1024;

int points(const canceller::user& u) { return u.pam[0] * u.pam[1]; }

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
        for (plane* each : {&u.llrs, &u.priors})
            each->resize(8 * samples);
    }
}

kernels::soft_samples canceller::samples() const
{
    return {re.size(), re.data(), im.data(), noise.data()};
}

kernels::soft_user canceller::view(int index, bool with_priors)
{
    user& u = users[index];
    return {{u.code ? u.pam[0] : 1, u.code ? u.pam[1] : 1},
            u.re.data(),
            u.im.data(),
            u.aspect.data(),
            u.llrs.data(),
            with_priors ? u.priors.data() : nullptr,
            u.mean_re.data(),
            u.mean_im.data(),
            u.variance.data()};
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
    const user &own = users[index], &other = users[1 - index];
    const bool informed = d_sureness[1 - index] > 0;
    const bool too_many = points(own) * (other.pam[0] + other.pam[1]) > most_terms;
    const bool subtract = !is_open(1 - index) || (informed && too_many);
    if (!own.points.empty())
        return d_kernels.point_beliefs(samples(), view(index, false), table(own),
                                       view(1 - index, informed), table(other), subtract);
    (subtract ? d_kernels.lone_llrs : d_kernels.joint_llrs)(samples(), view(index, false),
                                                            view(1 - index, informed));
}

void canceller::update_moments(int index)
{
    if (users[index].points.empty())
        d_kernels.moments(view(index, true), re.size());
    else
        d_kernels.point_moments(view(index, true), table(users[index]), re.size());
}

void canceller::decode(std::array<bool, 2> wanted, const std::function<void()>& refine)
{
    for (user& u : users)
        if (u.code)
            u.code->reset();
    d_sureness = {};
    d_first = wanted[0] == wanted[1] ? stronger() : wanted[1];
    std::array<float, 2> at_last_try = {-1, -1}; // the other's sureness
    std::array<bool, 2> tried_alone{};

    for (int turn = d_first, end = turn + 2 * most_rounds; turn < end; turn++) {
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
            kernels::soft_user moments_only = view(index, false);
            moments_only.llrs = nullptr;
            d_kernels.lone_llrs(samples(), moments_only, view(other, false));
            refine();
        }
        demap(index);
        user& u = users[index];
        d_sureness[index] = u.code->decode(u.llrs.data(), u.priors.data());
        // A lone user that failed keeps the moments from its samples, which say more.
        if (!alone || !is_open(index))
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
