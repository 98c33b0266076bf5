// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "geometry.h"
#include "labels.h"
#include "level_sum.h"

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
                store(plane, log_odds(one, zero));
            }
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
    if (any(~(leak < most_leak * log2_e / 2)))
        return false;

    const f32v spacing[2] = {along, along * aspect};
    const complex_lanes u = load_pair(z.re, z.im, at) * axes.into + axes.centre;
    for (int a = 0; a < 2; a++) {
        f32v* const sums = odds.on[a];
        f32v costs[256], x = a ? u.im : u.re;
        for (int k = 0; k < sizes[a]; k++, x -= axes.spacing[a])
            sums[k] = x, costs[k] = f32v{};
        level_sum(other.size[a], spacing[a]).at(sums, costs, sizes[a]);
        for (int k = 0; k < sizes[a]; k++)
            sums[k] *= likelihood(-costs[k]);
    }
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
            for (count[a] = 1; count[a] < own.size[a] && any(levels >= float(count[a]));)
                count[a]++;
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
                for (int k = max(level + count[a] - size[a], 0); k < count[a] && k <= level; k++)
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

    // What each of the user's points leaves of the sample, on the other user's axes.
    f32v on_i[256], on_q[256], costs[256];
    complex_lanes u = load_pair(z.re, z.im, at) * axes.into +
                      step_i * (0.5f * (sizes[0] - 1) - window.first[0]) +
                      step_q * (0.5f * (sizes[1] - 1) - window.first[1]);
    const int n = tried[0] * tried[1];
    for (int i = 0, point = 0; i < tried[0]; i++, u = u - step_i) {
        complex_lanes rest = u;
        for (int q = 0; q < tried[1]; q++, point++, rest = rest - step_q)
            on_i[point] = rest.re, on_q[point] = rest.im, costs[point] = f32v{};
    }

    if (other.priors) {
        level_odds priors;
        priors.from_priors(other, z.n, at);
        for (int a = 0; a < 2; a++)
            for (f32v *x = a ? on_q : on_i, *end = x + n; x < end; x++) {
                f32v sum{}, off = *x + (a ? axes.centre.im : axes.centre.re);
                for (int k = 0; k < other.size[a]; k++, off -= axes.spacing[a])
                    sum += priors.on[a][k] * likelihood(-off * off);
                *x = sum;
            }
    } else {
        level_sum(other.size[0], axes.spacing[0]).at(on_i, costs, n);
        level_sum(other.size[1], axes.spacing[1]).at(on_q, costs, n);
    }

    for (int q = 0; q < tried[1]; q++)
        odds.on[1][q] = f32v{};
    for (int i = 0, point = 0; i < tried[0]; i++) {
        f32v row{};
        for (int q = 0; q < tried[1]; q++, point++) {
            const f32v both = on_i[point] * on_q[point] * likelihood(-costs[point], 2 * deepest);
            row += both;
            odds.on[1][q] += both;
        }
        odds.on[0][i] = row;
    }
    window.place(own.size, odds);
}

//! Of the levels on one axis, from the nearest ones. `x` is counted from the lowest level.
inline void axis_moments(int size, f32v spacing, f32v x, f32v& mean, f32v& variance)
{
    constexpr float wide_enough = 7; // A level beyond has a likelihood under 2^-12.
    int count = min(size, 2);
    while (count < size && any(~(spacing * float(count) > wide_enough)))
        count += 2;
    const f32v lowest = x / spacing - 0.5f * (count - 1);
    const f32v skipped = round(min(max(lowest, f32v{}), f32v{} + float(size - count)));
    x -= skipped * spacing;
    f32v sum{}, first{}, second{}, level = f32v{} + float(1 - count); // from the window's middle
    for (int k = 0; k < count; k++, x -= spacing, level += 2) {
        const f32v odds = likelihood(-x * x), moment = odds * level;
        sum += odds, first += moment, second += moment * level;
    }
    const f32v share = 1 / sum, off = first * share;
    mean = off + 2 * skipped + float(count - size);
    variance = max(second * share - off * off, f32v{});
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

//! Samples on a user's own axes, counted from its lowest levels.
struct positions {
    f32v x[2], spacing[2];
};

//! With the other user's mean taken away, and its variance added to the noise.
inline positions alone(const soft_samples& z, const soft_user& own, const soft_user& other,
                       size_t at)
{
    complex_lanes rest = load_pair(z.re, z.im, at);
    f32v noise = load<f32v>(z.noise + at);
    if (other.size[0] * other.size[1] > 1) {
        const complex_lanes gain = load_pair(other.re, other.im, at);
        rest = rest - gain * load_pair(other.mean_re, other.mean_im, at);
        noise += gain.norm() * load<f32v>(other.variance + at);
    }
    const user_axes axes(own, at, noise);
    const complex_lanes u = rest * axes.into + axes.centre;
    return {{u.re, u.im}, {axes.spacing[0], axes.spacing[1]}};
}

template <class Sizes>
[[gnu::flatten]] void lone_with(Sizes sizes, const soft_samples& z, const soft_user& own,
                                const soft_user& other)
{
    for_chunks(z.n, [&](size_t first, size_t count) {
        // In a loop of their own, the roots and divisions of several vectors overlap.
        const size_t vectors = count / lanes<f32v>;
        positions found[chunk / lanes<f32v>];
        for (size_t v = 0; v < vectors; v++)
            found[v] = alone(z, own, other, first + v * lanes<f32v>);

        for (size_t v = 0; own.mean_re && v < vectors; v++) {
            f32v mean[2], variance[2];
#pragma GCC unroll 2
            for (int a = 0; a < 2; a++)
                axis_moments(sizes[a], found[v].spacing[a], found[v].x[a], mean[a], variance[a]);
            store_moments(own, first + v * lanes<f32v>, mean, variance);
        }
        level_odds odds;
        for (size_t v = 0; own.llrs && v < vectors; v++) {
#pragma GCC unroll 2
            for (int a = 0; a < 2; a++) {
                f32v x = found[v].x[a];
                for (int k = 0; k < sizes[a]; k++, x -= found[v].spacing[a])
                    odds.on[a][k] = likelihood(-x * x);
            }
            odds.to_llrs(sizes, own.llrs + first + v * lanes<f32v>, z.n);
        }
    });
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
                f32v wrong{};
                if (any(abs(llr) * log2_e < deepest)) { // The bits of a decoded block are certain.
                    const f32v less = likelihood(abs(llr) * -log2_e);
                    wrong = less / (1 + less);
                }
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
