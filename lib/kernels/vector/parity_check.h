// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bytes.h"

// How sure a parity check is of each of its bits, from how sure the others are: one check in each
// lane, in the steps of ldpc_steps_per_nat. A check takes its edges in order, and answers them in
// reverse. It may leave itself a note for each edge.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

//! 10.5 nats: half a byte's range, so that one wrong message cannot undo a saturated total.
constexpr uint8_t strongest_message = 63;

inline u8v capped(u8v size) { return min(size, u8v{} + strongest_message); }

//! A falling staircase that is 0 from 15 on: how many of `Ends` lie above high + low or high - low.
//! Both are at most 128.
template <int... Ends>
class staircase
{
public:
#if ZCNOMA_VECTOR_BYTES > 16
    // The shuffle reads an index's low four bits, and gives 0 from 128 on.
    static u8v raised(u8v x) { return x + 112; }
    static u8v of_difference(u8v high, u8v low) { return look_up(raised(high) - low); }
    static u8v of_sum(u8v high, u8v low) { return look_up(plus(raised(high), low)); }
#else
    static u8v of_difference(u8v high, u8v low) { return look_up(high - low); }
    static u8v of_sum(u8v high, u8v low) { return look_up(plus(high, low)); }
#endif

private:
    static constexpr uint8_t at(int x) { return ((x < Ends) + ...); }

    static u8v look_up(u8v x)
    {
#define ZCNOMA_STEPS                                                                               \
    at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8), at(9), at(10), at(11), at(12),  \
        at(13), at(14), at(15)
#if ZCNOMA_VECTOR_BYTES == 64
        constexpr u8v steps = {ZCNOMA_STEPS, ZCNOMA_STEPS, ZCNOMA_STEPS, ZCNOMA_STEPS};
        return (u8v)ZCNOMA_BYTES(shuffle_epi8, steps, x);
#elif ZCNOMA_VECTOR_BYTES == 32
        constexpr u8v steps = {ZCNOMA_STEPS, ZCNOMA_STEPS};
        return (u8v)ZCNOMA_BYTES(shuffle_epi8, steps, x);
#elif defined(__aarch64__)
        constexpr u8v steps = {ZCNOMA_STEPS};
        return vqtbl1q_u8(steps, x);
#else
        // No shuffle here. A true comparison is -1.
        const i8v small = (i8v)min(x, u8v{} + 15);
        return (u8v)(int8_t(sizeof...(Ends)) + ... + (small > int8_t(Ends - 1)));
#endif
#undef ZCNOMA_STEPS
    }
};

//! The size of the belief in the sum of two bits, from the sizes of theirs:
//! min(a, b) - f(|a - b|) + f(a + b), where f(x) = ln(1 + exp(-x)).
inline u8v combine(u8v a, u8v b)
{
    using f = staircase<2, 4, 8, 15>;
    const u8v low = min(a, b), high = max(a, b);
    return low - f::of_difference(high, low) + f::of_sum(high, low);
}

//! The same where a + b is seldom small. A lower f, found by trial, stands in for the last term.
inline u8v combine_roughly(u8v a, u8v b)
{
    const u8v low = min(a, b), high = max(a, b);
    return minus(low, staircase<3, 6, 12>::of_difference(high, low));
}

//! The sum-product rule: each answer combines the edges before with those after.
struct exact_check {
    u8v running;

    void take_first(u8v size) { running = capped(size); }
    void take(u8v size, u8v& before)
    {
        before = running;
        running = combine(running, size);
    }
    void take_last(u8v) {}

    u8v answer_last(u8v size)
    {
        const u8v others = running;
        running = capped(size);
        return others;
    }
    u8v answer(u8v size, const u8v& before)
    {
        const u8v others = combine(running, before);
        running = combine(running, size);
        return others;
    }
    u8v answer_first(u8v) const { return running; }
};

//! The weakest edge gets the combination of the rest. Those get that of all, their own belief
//! included, which matters little among many (approximate-min*, of Jones et al., MILCOM 2003).
struct shortcut_check {
    u8v weakest, rest, all;

    void take_first(u8v size)
    {
        weakest = size;
        rest = u8v{} + 127;
    }
    void take(u8v size, u8v&)
    {
        rest = combine_roughly(rest, max(size, weakest));
        weakest = min(size, weakest);
    }
    void take_last(u8v size)
    {
        take(size, all);
        all = capped(combine(rest, weakest));
        rest = capped(rest);
    }

    u8v answer_last(u8v size) const { return answer_first(size); }
    u8v answer(u8v size, const u8v&) const { return answer_first(size); }
    u8v answer_first(u8v size) const { return size == weakest ? rest : all; }
};

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
