// SPDX-License-Identifier: GPL-3.0-or-later
#include "../ldpc.h"
#include "bytes.h"
#include "functions.h"

// Layered belief propagation, with one check of a row in each lane. The checks work on bytes. The
// bits' totals have 16 bits and so never saturate, which is what gives 8-bit decoders their floor.
// Every path gives the same numbers.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! The channel's strongest belief, 16 nats. A check's message reaches 18 or more, so it can
//! overrule even an infinite LLR.
constexpr float strongest_input = 16 * ldpc_steps_per_nat;

constexpr int width = lanes<u8v>, half = lanes<i16v>;

//! The size of the belief in the sum of two bits, from the sizes of theirs, which are at most 128:
//! min(a, b) - f(|a - b|) + f(a + b), where f(x) = ln(1 + exp(-x)).
inline u8v combine(u8v a, u8v b)
{
    const u8v low = min(a, b), high = max(a, b);
#define ZCNOMA_F 4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0
#if ZCNOMA_VECTOR_BYTES > 16
#if ZCNOMA_VECTOR_BYTES == 64
    const u8v f = {ZCNOMA_F, ZCNOMA_F, ZCNOMA_F, ZCNOMA_F};
#else
    const u8v f = {ZCNOMA_F, ZCNOMA_F};
#endif
    // The shuffle reads an index's low four bits, and gives 0 from 128 on.
    const u8v raised = high + (128 - 16);
    return low - (u8v)ZCNOMA_BYTES(shuffle_epi8, f, raised - low) +
           (u8v)ZCNOMA_BYTES(shuffle_epi8, f, ZCNOMA_BYTES(adds_epu8, raised, low));
#elif defined(__aarch64__)
    const u8v f = {ZCNOMA_F};
    return low - vqtbl1q_u8(f, high - low) + vqtbl1q_u8(f, vqaddq_u8(high, low));
#else
    // No shuffle here: count the steps of the table that x has passed.
    const auto minus_passed = [](u8v x) {
        const i8v small = (i8v)min(x, u8v{} + 15);
        return (u8v)((small > 1) + (small > 3) + (small > 7) + (small > 14));
    };
    return low - minus_passed(high - low) + minus_passed(high + min(low, u8v{} + 15));
#endif
}

class decoder
{
public:
    decoder(const ldpc_graph& graph, ldpc_memory& memory, const int16_t* beliefs)
        : d_graph(graph), d_memory(memory), d_z(graph.lifting),
          d_vectors((d_z + width - 1) / width), d_columns(graph.message_columns + graph.rows)
    {
        for (int c = 0; c < d_columns; c++) {
            __builtin_memcpy(column(c), beliefs + c * d_z, d_z * sizeof *beliefs);
            store(column(c) + d_z, load<i16v>(column(c)));
        }
        __builtin_memset(memory.messages, 0, graph.starts[graph.rows] * d_vectors * width);
    }

    void iterate()
    {
        for (int row = 0; row < d_graph.rows; row++)
            update(row);
    }

    //! Whether all checks hold, and no bit of the message is a toss-up.
    bool solved() const
    {
        i16v lane;
        for (int i = 0; i < half; i++)
            lane[i] = i;
        for (int row = 0; row < d_graph.rows; row++)
            for (int i = 0; i < d_z; i += half) {
                i16v parity{};
                for (int e = d_graph.starts[row]; e < d_graph.starts[row + 1]; e++) {
                    const ldpc_edge edge = d_graph.edges[e];
                    parity ^= load<i16v>(column(edge.column) + wrap(offset(edge) + i));
                }
                if (any((parity < 0) & (lane < int16_t(d_z - i))))
                    return false;
            }
        i16v undecided{};
        for (int c = 0; c < d_graph.message_columns; c++)
            for (int i = 0; i < d_z; i += half)
                undecided |= (load<i16v>(column(c) + i) == 0) & (lane < int16_t(d_z - i));
        return !any(undecided);
    }

    void read(int16_t* beliefs) const
    {
        for (int c = 0; c < d_columns; c++, beliefs += d_z) {
            const int turn = d_rotations[c];
            __builtin_memcpy(beliefs + turn, column(c), (d_z - turn) * sizeof *beliefs);
            __builtin_memcpy(beliefs, column(c) + d_z - turn, turn * sizeof *beliefs);
        }
    }

private:
    //! What the way out along a row leaves for the way back, for one vector of one edge.
    struct visit {
        wide belief; //!< without this check's last message
        i8v clipped;
        u8v before; //!< the earlier edges, combined
    };
    static constexpr int most_vectors = ldpc_most_lifting / width;
    static_assert(sizeof(visit) * most_vectors * ldpc_most_degree <= sizeof(ldpc_memory::row));

    //! A column stays in the rotation of the last row that wrote it, and its first vector is
    //! repeated after its end. So writes are aligned, and a read may start anywhere.
    int16_t* column(int c) const { return d_memory.columns + c * (d_vectors + 1) * width; }

    int offset(ldpc_edge edge) const { return wrap(edge.shift + d_z - d_rotations[edge.column]); }
    int wrap(int i) const { return i < d_z ? i : i - d_z; }

    void update(int row)
    {
        const int z = d_z, vectors = d_vectors, stride = (vectors + 1) * width;
        const int begin = d_graph.starts[row], degree = d_graph.starts[row + 1] - begin;
        const ldpc_edge* const edges = d_graph.edges + begin;
        int16_t* const columns = d_memory.columns;
        i8v* messages = reinterpret_cast<i8v*>(d_memory.messages) + begin * vectors;
        visit* visits = reinterpret_cast<visit*>(d_memory.row);
        u8v running[most_vectors];
        i8v signs[most_vectors];
        const int step = half % z;

        for (int e = 0; e < degree; e++, messages += vectors, visits += vectors) {
            const int16_t* const from = columns + edges[e].column * stride;
            int at = offset(edges[e]);
            const auto next = [&] {
                const i16v beliefs = load<i16v>(from + at);
                at += step;
                at = at < z ? at : at - z;
                return beliefs;
            };
            for (int v = 0; v < vectors; v++) {
                const wide old = widen(messages[v]);
                const wide belief = {next() - old.low, next() - old.high};
                const i8v clipped = narrow(belief);
                visits[v].belief.low = belief.low;
                visits[v].belief.high = belief.high;
                visits[v].clipped = clipped;
                if (e == 0) {
                    running[v] = magnitude(clipped);
                    signs[v] = clipped;
                    continue;
                }
                visits[v].before = running[v];
                signs[v] ^= clipped;
                if (e < degree - 1)
                    running[v] = combine(running[v], magnitude(clipped));
            }
        }

        for (int e = degree - 1; e >= 0; e--) {
            messages -= vectors;
            visits -= vectors;
            int16_t* const to = columns + edges[e].column * stride;
            for (int v = 0; v < vectors; v++) {
                const i8v clipped = visits[v].clipped;
                u8v others = running[v];
                if (e == degree - 1) {
                    running[v] = magnitude(clipped);
                } else if (e > 0) {
                    running[v] = combine(others, magnitude(clipped));
                    others = combine(others, visits[v].before);
                }
                const i8v message = with_sign(others, signs[v] ^ clipped);
                messages[v] = message;
                const wide change = widen(message);
                store(to + v * width, visits[v].belief.low + change.low);
                store(to + v * width + half, visits[v].belief.high + change.high);
            }
            store(to + z, load<i16v>(to));
            d_rotations[edges[e].column] = edges[e].shift;
        }
    }

    const ldpc_graph& d_graph;
    ldpc_memory& d_memory;
    const int d_z, d_vectors, d_columns;
    int d_rotations[ldpc_most_columns] = {};
};

} // namespace

void ldpc_quantise(const float* llrs, int16_t* beliefs, size_t n)
{
    typedef int16_t shorts __attribute__((vector_size(ZCNOMA_VECTOR_BYTES / 2)));
    const auto quantise = [](f32v x) {
        x = x == x ? x * -ldpc_steps_per_nat : f32v{};
        x = min(max(x, f32v{} - strongest_input), f32v{} + strongest_input);
        return __builtin_convertvector(to_int(round(x)), shorts);
    };
    size_t i = 0;
    for (; i + lanes<f32v> <= n; i += lanes<f32v>)
        store(beliefs + i, quantise(load<f32v>(llrs + i)));
    for (; i < n; i++)
        beliefs[i] = quantise(f32v{} + llrs[i])[0];
}

ldpc_outcome ldpc_decode(const ldpc_graph& graph, ldpc_memory& memory, int most_iterations,
                         int16_t* beliefs)
{
    decoder state(graph, memory, beliefs);
    ldpc_outcome outcome{false, 0};
    while (!outcome.valid && outcome.iterations < most_iterations) {
        state.iterate();
        outcome = {state.solved(), outcome.iterations + 1};
    }
    state.read(beliefs);
    return outcome;
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
