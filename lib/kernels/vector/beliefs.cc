// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "geometry.h"
#include "labels.h"
#include "odds.h"

// LLRs for a decoder, summed over all points as probabilities in single precision. Distances are
// scaled so that a point's likelihood is 2^-(distance^2).
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! From those of the levels on I and on Q.
inline void store_moments(const soft_user& user, size_t at, const f32v (&mean)[2],
                          const f32v (&variance)[2])
{
    const f32v aspect = load<f32v>(user.aspect + at);
    store(user.mean_re + at, mean[0]);
    store(user.mean_im + at, mean[1] * aspect);
    store(user.variance + at, variance[0] + variance[1] * aspect * aspect);
}

//! A probability for each level on I and on Q, up to a factor.
struct level_odds {
    f32v on[2][256];

    void from_priors(const soft_user& user, size_t n, size_t at)
    {
        const float* plane = user.priors + at;
        for (int a = 0; a < 2; a++) {
            for (int k = 0; k < user.size[a]; k++)
                on[a][k] = f32v{} + 1;
            for (int bit = bits_of(user.size[a]) - 1; bit >= 0; bit--, plane += n) {
                const f32v llr = load<f32v>(plane), less = likelihood(max(llr, -llr) * -log2_e);
                const f32v odds[2] = {llr > 0 ? less : 1, llr > 0 ? 1 : less};
                for (int k = 0; k < user.size[a]; k++) // the bound keeps denormals away
                    on[a][k] = max(on[a][k] * odds[gray(k) >> bit & 1], f32v{} + 0x1p-40f);
            }
        }
    }

    //! Spoils the odds. A Gray code's later bits are the same on mirrored levels, so after each bit
    //! the upper half is folded onto the lower.
    template <class Sizes>
    void to_llrs(Sizes sizes, float* plane, size_t n)
    {
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++)
            for (int half = sizes[a] / 2; half > 0; half /= 2, plane += n) {
                f32v one{}, zero{};
                for (int k = 0; k < half; k++) {
                    const f32v low = on[a][k], high = on[a][2 * half - 1 - k];
                    zero += low, one += high;
                    on[a][k] = low + high;
                }
                store(plane, log(one / zero));
            }
    }

    template <class Sizes>
    void to_moments(Sizes sizes, const soft_user& user, size_t at) const
    {
        f32v mean[2], variance[2];
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++) {
            const f32v lowest = f32v{} + float(1 - sizes[a]);
            f32v total{}, first{}, second{}, level = lowest;
            for (int k = 0; k < sizes[a]; k++, level += 2) {
                total += on[a][k];
                first += on[a][k] * level;
            }
            mean[a] = first / total;
            f32v off = lowest - mean[a];
            for (int k = 0; k < sizes[a]; k++, off += 2)
                second += on[a][k] * off * off;
            variance[a] = second / total;
        }
        store_moments(user, at, mean, variance);
    }
};

//! Axes along a user's I and Q, on which its levels lie at 0, spacing, 2 spacing and so on.
struct user_axes {
    user_axes(const soft_user& user, size_t at, f32v noise)
    {
        const complex_lanes gain = load_pair(user.re, user.im, at);
        const f32v size = sqrt(gain.norm()), scale = sqrt(log2_e / noise);
        // Without a gain, any direction serves.
        into = complex_lanes{size > 0 ? gain.re / size : 1, size > 0 ? -gain.im / size : 0} * scale;
        spacing[0] = 2 * size * scale;
        spacing[1] = spacing[0] * load<f32v>(user.aspect + at);
        centre = {spacing[0] * (0.5f * (user.size[0] - 1)),
                  spacing[1] * (0.5f * (user.size[1] - 1))};
    }

    complex_lanes into, centre;
    f32v spacing[2];
};

//! How many of the nearest levels hold all but about 3 % of a sum over an axis, in every lane.
inline int levels_that_count(int size, f32v spacing)
{
    spacing = spacing > 0 ? spacing : __builtin_inff(); // without a gain, all levels are one
    float least = __builtin_inff();
    for (size_t i = 0; i < lanes<f32v>; i++)
        least = min(spacing[i], least);
    int count = min(size, 2);
    while (count < size && !(count * least > 4.5f))
        count *= 2;
    return count;
}

//! Calls body(axis_sum), where axis_sum(axis, position) sums over a user's equally likely levels.
template <class Body>
inline void with_level_sums(const int (&size)[2], const f32v (&spacing)[2], Body body)
{
    const int count[2] = {levels_that_count(size[0], spacing[0]),
                          levels_that_count(size[1], spacing[1])};
    const f32v per_spacing[2] = {1 / spacing[0], 1 / spacing[1]};
    with_sizes(count, [&](auto counts) {
        body([&](int a, f32v x) {
            if (counts[a] < size[a]) {
                const f32v lowest = max(x * per_spacing[a] - 0.5f * (counts[a] - 1), f32v{});
                x -= spacing[a] * round(min(lowest, f32v{} + float(size[a] - counts[a])));
            }
            f32v sum{};
            for (int k = 0; k < counts[a]; k++, x -= spacing[a])
                sum += likelihood(-x * x);
            return sum;
        });
    });
}

//! I and Q apart, which takes far fewer terms. False if the other user is turned too far for that.
template <class Sizes>
inline bool sum_by_axis(Sizes sizes, const soft_samples& z, const soft_user& own,
                        const soft_user& other, size_t at, level_odds& odds)
{
    constexpr float most_leak = 0.02f; // from one axis into the other, over the noise on it
    const user_axes axes(own, at, load<f32v>(z.noise + at));
    const complex_lanes gain = load_pair(other.re, other.im, at) * axes.into;
    const f32v aspect = load<f32v>(other.aspect + at), along = 2 * max(gain.re, -gain.re);
    const f32v widest = max(f32v{} + float(other.size[0]), aspect * float(other.size[1]));
    const f32v leak = gain.im * gain.im * widest * widest / 3;
    for (size_t i = 0; i < lanes<f32v>; i++)
        if (!(leak[i] < most_leak * log2_e / 2))
            return false;

    const f32v spacing[2] = {along, along * aspect};
    const complex_lanes u = load_pair(z.re, z.im, at) * axes.into + axes.centre;
    with_level_sums(other.size, spacing, [&](auto axis_sum) {
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++) {
            f32v x = (a ? u.im : u.re) + spacing[a] * (0.5f * (other.size[a] - 1));
            for (int k = 0; k < sizes[a]; k++, x -= axes.spacing[a])
                odds.on[a][k] = axis_sum(a, x);
        }
    });
    return true;
}

//! The run of a user's levels on each axis that a sample can have come from.
struct own_window {
    int count[2];
    f32v first[2] = {};
    i32v heard{}; //!< where the user has a gain at all

    own_window(const soft_samples& z, const soft_user& own, const soft_user& other, size_t at)
        : count{own.size[0], own.size[1]}
    {
        if (own.size[0] <= 4 && own.size[1] <= 4)
            return;
        constexpr float noise_reach = 4.25f; // a likelihood of 2^-18
        const user_axes axes(own, at, load<f32v>(z.noise + at));
        const complex_lanes u = load_pair(z.re, z.im, at) * axes.into + axes.centre;
        const complex_lanes gain = load_pair(other.re, other.im, at) * axes.into;
        heard = axes.spacing[0] > 0;
        const f32v along = max(gain.re, -gain.re), across = max(gain.im, -gain.im);
        const f32v extent[2] = {f32v{} + float(other.size[0] - 1),
                                load<f32v>(other.aspect + at) * float(other.size[1] - 1)};
        for (int a = 0; a < 2; a++) {
            const f32v reach = along * extent[a] + across * extent[1 - a] + noise_reach;
            const f32v levels = (reach > noise_reach) | heard ? 2 * reach / axes.spacing[a] : 0;
            float most = 0;
            for (size_t i = 0; i < lanes<f32v>; i++)
                most = max(levels[i], most);
            count[a] = min(most + 1, float(own.size[a]));
            const f32v lowest = (a ? u.im : u.re) / axes.spacing[a] - 0.5f * (count[a] - 1);
            first[a] = round(min(max(lowest, f32v{}), f32v{} + float(own.size[a] - count[a])));
        }
    }

    //! Moves odds that are counted from the window's start to their levels.
    void place(const int (&size)[2], level_odds& odds) const
    {
        for (int a = 0; a < 2; a++) {
            if (count[a] == size[a])
                continue;
            f32v least = odds.on[a][0], total{};
            for (int k = 0; k < count[a]; k++)
                least = min(odds.on[a][k], least), total += odds.on[a][k];
            // Levels outside are all but impossible, unless the sample fits none inside either.
            const f32v outside = heard & (total > 0x1p-30f) ? min(least, total * 0x1p-20f) : least;
            for (int level = size[a] - 1; level >= 0; level--) {
                f32v found = outside;
                for (int k = 0; k < count[a] && k <= level; k++)
                    found = first[a] == float(level - k) ? odds.on[a][k] : found;
                odds.on[a][level] = found;
            }
        }
    }
};

template <class Sizes>
inline void sum_by_point(Sizes sizes, const soft_samples& z, const soft_user& own,
                         const soft_user& other, size_t at, level_odds& odds)
{
    const user_axes axes(other, at, load<f32v>(z.noise + at));
    const own_window window(z, own, other, at);
    const Sizes tried{window.count};
    const complex_lanes step_i = load_pair(own.re, own.im, at) * axes.into * (f32v{} + 2);
    const complex_lanes step_q = complex_lanes{-step_i.im, step_i.re} * load<f32v>(own.aspect + at);
    const auto over_points = [&](auto axis_sum) {
        complex_lanes u = load_pair(z.re, z.im, at) * axes.into + axes.centre +
                          step_i * (0.5f * (sizes[0] - 1) - window.first[0]) +
                          step_q * (0.5f * (sizes[1] - 1) - window.first[1]);
        for (int q = 0; q < tried[1]; q++)
            odds.on[1][q] = f32v{};
        for (int i = 0; i < tried[0]; i++, u = u - step_i) {
            f32v row{};
            complex_lanes rest = u;
            for (int q = 0; q < tried[1]; q++, rest = rest - step_q) {
                const f32v point = axis_sum(0, rest.re) * axis_sum(1, rest.im);
                row += point;
                odds.on[1][q] += point;
            }
            odds.on[0][i] = row;
        }
        window.place(own.size, odds);
    };
    if (!other.priors)
        return with_level_sums(other.size, axes.spacing, over_points);
    level_odds priors;
    priors.from_priors(other, z.n, at);
    over_points([&](int a, f32v x) {
        f32v sum{};
        for (int k = 0; k < other.size[a]; k++, x -= axes.spacing[a])
            sum += priors.on[a][k] * likelihood(-x * x);
        return sum;
    });
}

template <class Sizes>
[[gnu::flatten]] void joint_with(Sizes sizes, const soft_samples& z, const soft_user& own,
                                 const soft_user& other)
{
    level_odds odds;
    for (size_t at = 0; at < z.n; at += lanes<f32v>) {
        if (other.priors || !sum_by_axis(sizes, z, own, other, at, odds))
            sum_by_point(sizes, z, own, other, at, odds);
        odds.to_llrs(sizes, own.llrs + at, z.n);
    }
}

template <class Sizes>
[[gnu::flatten]] void lone_with(Sizes sizes, const soft_samples& z, const soft_user& own,
                                const soft_user& other)
{
    level_odds odds;
    for (size_t at = 0; at < z.n; at += lanes<f32v>) {
        complex_lanes rest = load_pair(z.re, z.im, at);
        f32v noise = load<f32v>(z.noise + at);
        if (other.size[0] * other.size[1] > 1) {
            const complex_lanes gain = load_pair(other.re, other.im, at);
            rest = rest - gain * load_pair(other.mean_re, other.mean_im, at);
            noise += gain.norm() * load<f32v>(other.variance + at);
        }
        const user_axes axes(own, at, noise);
        const complex_lanes u = rest * axes.into + axes.centre;
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++) {
            f32v x = a ? u.im : u.re;
            for (int k = 0; k < sizes[a]; k++, x -= axes.spacing[a])
                odds.on[a][k] = likelihood(-x * x);
        }
        odds.to_moments(sizes, own, at);
        if (own.llrs)
            odds.to_llrs(sizes, own.llrs + at, z.n);
    }
}

} // namespace

void joint_llrs(const soft_samples& z, const soft_user& own, const soft_user& other)
{
    with_sizes(own.size, [&](auto sizes) { joint_with(sizes, z, own, other); });
}

void lone_llrs(const soft_samples& z, const soft_user& own, const soft_user& other)
{
    const auto run = [&](auto sizes) { lone_with(sizes, z, own, other); };
    if (own.size[0] == 8 && own.size[1] == 8)
        run(sizes<8>{own.size});
    else if (own.size[0] == 16 && own.size[1] == 16)
        run(sizes<16>{own.size});
    else
        with_sizes(own.size, run);
}

// With Gray labels a level is s0 (M/2 + s1 (M/4 + ...)), and each bit gives one of the signs. They
// are independent, so the moments build up from the last bit to the first.
void moments(const soft_user& user, size_t n)
{
    const int bits[2] = {bits_of(user.size[0]), bits_of(user.size[1])};
    for (size_t at = 0; at < n; at += lanes<f32v>) {
        f32v mean[2] = {}, variance[2] = {};
#pragma GCC unroll 2
        for (int a = 0; a < 2; a++) {
            const float* const planes = user.priors + a * bits[0] * n + at;
            f32v step = f32v{} + 1;
            for (int bit = bits[a] - 1; bit >= 0; bit--, step += step) {
                const f32v llr = load<f32v>(planes + bit * n);
                const f32v less = likelihood(max(llr, -llr) * -log2_e), wrong = less / (1 + less);
                const f32v size = step + mean[a], expected = size * (1 - 2 * wrong);
                variance[a] += 4 * wrong * (1 - wrong) * size * size;
                mean[a] = llr > 0 ? -expected : expected; // a one is the inner half
            }
            mean[a] = -mean[a]; // but the first bit's one is the upper half
        }
        store_moments(user, at, mean, variance);
    }
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
