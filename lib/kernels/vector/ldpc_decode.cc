// SPDX-License-Identifier: GPL-3.0-or-later
#include "../ldpc.h"
#include "functions.h"
#include "parity_check.h"

// Layered belief propagation on bytes, with one check of a row in each lane. Every path gives the
// same numbers.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! The channel's strongest belief, 8 nats. Most parity bits have only one check, whose message must
//! be able to overrule even an infinite LLR. To clip here costs nothing measurable in 256-QAM.
constexpr float strongest_input = 8 * ldpc_steps_per_nat;

//! Rows with this many edges take the shortcut. That costs 0.02 dB; from 5 on, 0.05 dB.
constexpr int shortcut_degree = 6;

constexpr int width = lanes<u8v>;

//! Tells when the belief in a block's punctured bits has settled. They start at 0 and are in most
//! checks, so they show best how decoding goes.
class stall_watch
{
public:
    explicit stall_watch(int lifting) : d_bits(ldpc_punctured_columns * lifting) {}

    //! \param confidence the summed sizes of those beliefs, after one more iteration
    void add(int confidence)
    {
        if (confidence > d_best + d_best / least_growth || confidence > nearly_there * d_bits) {
            d_best = confidence;
            d_idle = 0;
        }
        d_idle++;
        d_saturated = confidence > nearly_full * d_bits ? d_saturated + 1 : 0;
    }

    bool hopeless() const { return d_idle > patience + short_block_patience / d_bits; }
    bool trapped() const { return d_saturated > trap_patience; }

private:
    //! Tuned to cost under 0.01 dB: progress is a rise by one part in this many,
    //! and it may pause for some iterations, more in short blocks, whose beliefs wander.
    static constexpr int least_growth = 256, patience = 6, short_block_patience = 1500;
    //! From this mean on, few errors remain, and the belief has no room to grow.
    static constexpr int nearly_there = 6 * ldpc_steps_per_nat;
    //! A byte ends at 21 nats. Blocks at the threshold may linger there, and still decode.
    static constexpr int nearly_full = 20 * ldpc_steps_per_nat, trap_patience = 10;

    const int d_bits;
    int d_best = 0, d_idle = 0, d_saturated = 0;
};

//! Works on `Group` vectors at once, whose chains of dependent steps then overlap. `Alone` says
//! that one group covers the lifting, which saves the loops around it.
//!
//! A column of totals stays in the rotation of the last row that wrote it, and its first vector is
//! repeated after its end. So writes are aligned, and a read may start anywhere.
template <int Group, bool Alone>
class decoder
{
public:
    decoder(const ldpc_graph& graph, ldpc_memory& memory, const int8_t* beliefs)
        : d_graph(graph), d_memory(memory), d_z(graph.lifting), d_groups((d_z + span - 1) / span),
          d_stride(d_groups * span + width), d_columns(graph.message_columns + graph.rows)
    {
        plan();
        for (int c = 0; c < d_columns; c++) {
            const int turn = d_rotations[c];
            copy(beliefs + c * d_z + turn, column(c), d_z - turn);
            copy(beliefs + c * d_z, column(c) + d_z - turn, turn);
            store(column(c) + d_z, load<i8v>(column(c)));
        }
        __builtin_memset(memory.messages, 0, graph.starts[graph.rows] * d_groups * span);
        for (int i = 0; i < width; i++)
            d_lane[i] = i;
    }

    void iterate()
    {
        for (int turn = 0; turn < d_graph.rows; turn++) {
            const int row = d_graph.order[turn];
            const int begin = d_graph.starts[row], degree = d_graph.starts[row + 1] - begin;
            if (degree < shortcut_degree)
                update<exact_check>(begin, degree);
            else
                update<shortcut_check>(begin, degree);
        }
    }

    //! Whether all checks hold, and no bit of the message is a toss-up.
    bool solved() const
    {
        for (int row = 0; row < d_graph.rows; row++)
            for (int i = 0; i < d_z; i += width) {
                i8v parity{};
                for (int e = d_graph.starts[row]; e < d_graph.starts[row + 1]; e++) {
                    const ldpc_edge edge = d_graph.edges[e];
                    parity ^= load<i8v>(column(edge.column) + wrap(offset(edge) + i));
                }
                if (any((parity < 0) & in_use(i)))
                    return false;
            }
        i8v undecided{};
        for (int c = 0; c < d_graph.message_columns; c++)
            for (int i = 0; i < d_z; i += width)
                undecided |= (load<i8v>(column(c) + i) == 0) & in_use(i);
        return !any(undecided);
    }

    //! The summed sizes of the beliefs in the punctured bits.
    int confidence() const
    {
        u16v sums{};
        for (int c = 0; c < ldpc_punctured_columns; c++)
            for (int i = 0; i < d_z; i += width) {
                const u16v pairs = (u16v)magnitude(load<i8v>(column(c) + i) & in_use(i));
                sums += (pairs & 0xff) + (pairs >> 8);
            }
        int sum = 0;
        for (size_t i = 0; i < lanes<u16v>; i++)
            sum += sums[i];
        return sum;
    }

    void read(int8_t* beliefs) const
    {
        for (int c = 0; c < d_columns; c++) {
            const int start = offset({uint16_t(c), 0});
            for (int i = 0; i < d_z; i += width)
                store(beliefs + c * d_z + i, load<i8v>(column(c) + wrap(start + i)));
        }
    }

private:
    static constexpr int span = Group * width, most_groups = Alone ? 1 : ldpc_most_lifting / span;

    //! Where in the totals a group of one edge reads its vectors, and writes them.
    struct route {
        uint16_t from[Group], to;
    };

    //! What the way out along a row leaves for the way back, for one vector of one edge.
    struct visit {
        i8v belief; //!< without this check's last message
        u8v note;
    };
    static_assert(sizeof(visit) * Group * most_groups * ldpc_most_degree <=
                  sizeof(ldpc_memory::row));

    //! May write up to a vector more.
    static void copy(const int8_t* from, int8_t* to, int n)
    {
        for (int i = 0; i < n; i += width)
            store(to + i, load<i8v>(from + i));
    }

    int8_t* column(int c) const { return d_memory.columns + c * d_stride; }
    int offset(ldpc_edge edge) const { return wrap(edge.shift + d_z - d_rotations[edge.column]); }
    int wrap(int i) const { return i < d_z ? i : i - d_z; }
    i8v in_use(int i) const { return d_lane < int8_t(min(d_z - i, width)); }

    //! Columns start in the rotation in which an iteration leaves them, so all take one route.
    void plan()
    {
        for (int turn = 0; turn < d_graph.rows; turn++) {
            const int row = d_graph.order[turn];
            for (int e = d_graph.starts[row]; e < d_graph.starts[row + 1]; e++)
                d_rotations[d_graph.edges[e].column] = d_graph.edges[e].shift;
        }
        const int step = width < d_z ? width : 0;
        for (int turn = 0; turn < d_graph.rows; turn++) {
            const int row = d_graph.order[turn];
            const int begin = d_graph.starts[row], degree = d_graph.starts[row + 1] - begin;
            for (int e = 0; e < degree; e++) {
                // Backwards, so that the punctured columns, which most rows share, are read last
                // and written first: the next row need not wait for them.
                const ldpc_edge edge = d_graph.edges[begin + degree - 1 - e];
                const int base = edge.column * d_stride;
                for (int g = 0, at = offset(edge); g < d_groups; g++) {
                    route& way = d_routes[begin * d_groups + g * degree + e];
                    way.to = base + g * span;
                    for (int v = 0; v < Group; v++, at = wrap(at + step))
                        way.from[v] = base + at;
                }
                d_rotations[edge.column] = edge.shift;
            }
        }
    }

    template <class Check>
    void update(long begin, long degree)
    {
        const long z = d_z, groups = Alone ? 1 : d_groups;
        int8_t* const totals = d_memory.columns;
        const route* way = d_routes + begin * groups;
        i8v* messages = reinterpret_cast<i8v*>(d_memory.messages) + begin * groups * Group;
        visit* visits = reinterpret_cast<visit*>(d_memory.row);
        struct state {
            Check checks[Group];
            i8v signs[Group];
        } states[most_groups], now{};

        for (long g = 0; g < groups; g++) {
            now = {};
            const auto gather = [&](auto take) __attribute__((always_inline))
            {
#pragma GCC unroll 5
                for (int v = 0; v < Group; v++) {
                    const i8v belief = minus(load<i8v>(totals + way->from[v]), messages[v]);
                    visits[v].belief = belief;
                    now.signs[v] ^= belief;
                    take(now.checks[v], magnitude(belief), visits[v].note);
                }
                way++, messages += Group, visits += Group;
            };
            gather([](Check& check, u8v size, u8v&) { check.take_first(size); });
            for (long e = 2; e < degree; e++)
                gather([](Check& check, u8v size, u8v& note) { check.take(size, note); });
            gather([](Check& check, u8v size, u8v&) { check.take_last(size); });
            if (g + 1 < groups)
                states[g] = now;
        }

        for (long g = groups - 1; g >= 0; g--) {
            const auto scatter = [&](auto answer) __attribute__((always_inline))
            {
                way--, messages -= Group, visits -= Group;
                int8_t* const to = totals + way->to;
                i8v total;
#pragma GCC unroll 5
                for (int v = Group - 1; v >= 0; v--) {
                    const i8v belief = visits[v].belief;
                    const u8v size = answer(now.checks[v], magnitude(belief), visits[v].note);
                    const i8v message = with_sign(size, now.signs[v] ^ belief);
                    total = plus(belief, message);
                    // A total that overflows keeps the message for good. To take it back next
                    // time would wear down the surest bits, and give an error floor.
                    messages[v] = (u8v)total == (u8v)belief + (u8v)message ? message : i8v{};
                    store(to + v * width, total);
                }
                if (g == 0)
                    store(to + z, total);
            };
            scatter([](Check& check, u8v size, u8v&) { return check.answer_last(size); });
            for (long e = 2; e < degree; e++)
                scatter([](Check& check, u8v size, u8v& note) { return check.answer(size, note); });
            scatter([](Check& check, u8v size, u8v&) { return check.answer_first(size); });
            if (g > 0)
                now = states[g - 1];
        }
    }

    const ldpc_graph& d_graph;
    ldpc_memory& d_memory;
    const int d_z, d_groups, d_stride, d_columns;
    int d_rotations[ldpc_most_columns] = {};
    route d_routes[ldpc_most_edges * most_groups];
    i8v d_lane;
};

template <int Group, bool Alone>
ldpc_outcome decode(const ldpc_graph& graph, ldpc_memory& memory, ldpc_effort effort,
                    int8_t* beliefs)
{
    decoder<Group, Alone> state(graph, memory, beliefs);
    stall_watch watch(graph.lifting);
    ldpc_outcome outcome{};
    while (outcome.iterations < effort.most_iterations) {
        state.iterate();
        outcome.iterations++;
        if ((outcome.valid = state.solved()))
            break;
        if (!effort.may_give_up)
            continue;
        watch.add(state.confidence());
        if ((outcome.trapped = watch.trapped()) || watch.hopeless())
            break;
    }
    state.read(beliefs);
    return outcome;
}

} // namespace

void ldpc_quantise(const float* llrs, int8_t* beliefs, size_t n)
{
    for_chunks(n, [&](size_t at, size_t count) {
        alignas(64) int32_t steps[chunk];
        const auto quantise = [&](size_t i, f32v x) {
            x = x == x ? x * -ldpc_steps_per_nat : f32v{};
            x = min(max(x, f32v{} - strongest_input), f32v{} + strongest_input);
            store(steps + i, to_int(round(x)));
        };
        size_t i = 0;
        for (; i + lanes<f32v> <= count; i += lanes<f32v>)
            quantise(i, load<f32v>(llrs + at + i));
        if (i < count) {
            f32v tail{};
            __builtin_memcpy(&tail, llrs + at + i, (count - i) * sizeof *llrs);
            quantise(i, tail);
        }
        int8_t* const to = beliefs + at;
        for (i = 0; i < count; i++)
            to[i] = steps[i];
    });
}

ldpc_outcome ldpc_decode(const ldpc_graph& graph, ldpc_memory& memory, ldpc_effort effort,
                         int8_t* beliefs)
{
    const int vectors = (graph.lifting + width - 1) / width;
    const auto run = vectors == 1       ? decode<1, true>
                     : vectors == 3     ? decode<3, true>
                     : vectors == 5     ? decode<5, true>
                     : vectors % 3 == 0 ? decode<3, false>
                                        : decode<2, false>; // perhaps with a spare vector
    return run(graph, memory, effort, beliefs);
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
