// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "labels.h"
#include "odds.h"

// What beliefs.cc does for QAM, for tables of points. A cost is -log2 of a probability.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! No sum counts as less than 2^-this of the likeliest. All 65,536 then add up to little.
constexpr float depth = 40;

complex_lanes point(point_set user, int symbol)
{
    return {f32v{} + float(user.points[2 * symbol]), f32v{} + float(user.points[2 * symbol + 1])};
}

//! Of each symbol, from the decoder's LLRs. The likeliest costs 0.
void prior_costs(const soft_user& user, int size, size_t n, size_t at, f32v* costs)
{
    const int bits = bits_of(size);
    costs[0] = f32v{};
    for (int bit = 0, known = 1; bit < bits; bit++, known *= 2) {
        const f32v llr = user.priors ? load<f32v>(user.priors + (bits - 1 - bit) * n + at) : f32v{};
        for (int i = 0; i < known; i++) {
            costs[known + i] = costs[i] + max(llr * -log2_e, f32v{});
            costs[i] += max(llr * log2_e, f32v{});
        }
    }
}

void store_moments(const soft_user& user, point_set points, size_t at, const f32v* odds)
{
    f32v total = {}, variance = {};
    complex_lanes mean = {};
    for (int i = 0; i < points.size; i++)
        total += odds[i], mean = mean + point(points, i) * odds[i];
    mean = mean * (1 / total);
    for (int i = 0; i < points.size; i++)
        variance += (point(points, i) - mean).norm() * odds[i];
    store(user.mean_re + at, mean.re);
    store(user.mean_im + at, mean.im);
    store(user.variance + at, variance / total);
}

//! Spoils the odds: after each bit, the upper half of the symbols is folded onto the lower.
void store_llrs(f32v* odds, int size, float* plane, size_t n)
{
    for (int half = size / 2; half > 0; half /= 2, plane += n) {
        f32v one = {}, zero = {};
        for (int i = 0; i < half; i++) {
            zero += odds[i], one += odds[half + i];
            odds[i] += odds[half + i];
        }
        store(plane, log_odds(one, zero));
    }
}

} // namespace

void point_beliefs(const soft_samples& z, const soft_user& own, point_set own_points,
                   const soft_user& other, point_set other_points, bool subtract)
{
    const int others = subtract ? 1 : other_points.size;
    complex_lanes rests[256];
    f32v priors[256], odds[256];
    for (size_t at = 0; at < z.n; at += lanes<f32v>) {
        const complex_lanes heard = load_pair(z.re, z.im, at), gain = load_pair(own.re, own.im, at);
        const complex_lanes other_gain = load_pair(other.re, other.im, at);
        f32v noise = load<f32v>(z.noise + at);
        prior_costs(other, others, z.n, at, priors);
        if (subtract) {
            rests[0] = heard - other_gain * load_pair(other.mean_re, other.mean_im, at);
            noise += other_gain.norm() * load<f32v>(other.variance + at);
        } else {
            for (int j = 0; j < others; j++)
                rests[j] = heard - other_gain * point(other_points, j);
        }
        const f32v weight = log2_e / noise;
        const auto each_cost = [&](auto take) {
            for (int i = 0; i < own_points.size; i++) {
                const complex_lanes sent = gain * point(own_points, i);
                for (int j = 0; j < others; j++)
                    take(i, (rests[j] - sent).norm() * weight + priors[j]);
            }
        };
        f32v least = f32v{} + __builtin_inff();
        each_cost([&](int, f32v cost) { least = min(cost, least); });
        for (int i = 0; i < own_points.size; i++)
            odds[i] = f32v{};
        each_cost([&](int i, f32v cost) { odds[i] += likelihood(least - cost, depth); });
        if (subtract && own.mean_re)
            store_moments(own, own_points, at, odds);
        if (own.llrs)
            store_llrs(odds, own_points.size, own.llrs + at, z.n);
    }
}

void point_moments(const soft_user& user, point_set points, size_t n)
{
    f32v odds[256];
    for (size_t at = 0; at < n; at += lanes<f32v>) {
        prior_costs(user, points.size, n, at, odds);
        for (int i = 0; i < points.size; i++)
            odds[i] = likelihood(-odds[i], depth);
        store_moments(user, points, at, odds);
    }
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
