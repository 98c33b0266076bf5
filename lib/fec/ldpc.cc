// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"
#include "ldpc_graphs.h"
#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>

namespace gr::zcnoma
{
namespace
{

using namespace kernels;

//! How far k may fall short of n / 5: a message is often rounded down to whole bytes.
constexpr int rounding_bits = 8;

//! A few wrong bits that back each other up can reach the end of a byte's range before the others
//! overrule them. A new start from this share of the LLRs gives the others time.
constexpr float retry_trust = 0.67f;

constexpr int most_bits = ldpc_most_columns * ldpc_most_lifting;
constexpr int most_sent_bits = 4 * 8448; // rate 1/5 comes only with shorter messages

//! One for each thread, so that a new code allocates nothing.
struct workspace {
    ldpc_memory memory;
    int8_t beliefs[most_bits + ldpc_memory::margin], received[most_sent_bits];
    uint8_t word[most_bits];
};

workspace& thread_workspace()
{
    thread_local const auto space = std::make_unique<workspace>();
    return *space;
}

void check_sizes(int k, int n)
{
    const auto refuse = [&](const std::string& cause) {
        throw std::invalid_argument("no LDPC code has k = " + std::to_string(k) +
                                    " and n = " + std::to_string(n) + ": " + cause);
    };
    if (k < ldpc_code::shortest_message || k > ldpc_code::longest_message(1))
        refuse("k must be from 12 to 8448");
    if (n <= k || n > 5 * (k + rounding_bits) || 12 * (k - 1) > 11 * n)
        refuse("the rate k/n must be from 1/5 to 11/12");
    if (k > ldpc_code::longest_message(double(k) / n))
        refuse("at a rate of 1/4 or less, k must be at most 3840");
}

struct lifting {
    int size, set;
};

//! Clause 5.2.2 and table 5.3.2-1.
lifting choose_lifting(const base_graph& base, int k)
{
    int columns = base.message_columns;
    if (&base == &base_graph2 && k <= 640)
        columns = k > 560 ? 9 : k > 192 ? 8 : 6;
    constexpr int smallest[] = {2, 3, 5, 7, 9, 11, 13, 15};
    lifting best{ldpc_most_lifting, 1};
    for (int set = 0; set < 8; set++) {
        int size = smallest[set];
        while (size * columns < k)
            size *= 2;
        if (size < best.size)
            best = {size, set};
    }
    return best;
}

//! Rows with few edges have the most to say. Visiting them first saves 5 % of the iterations.
void order_rows(ldpc_graph& graph)
{
    const auto rank = [&](int row) {
        return std::pair{graph.starts[row + 1] - graph.starts[row], row};
    };
    std::iota(graph.order, graph.order + graph.rows, 0);
    std::sort(graph.order, graph.order + graph.rows,
              [&](int a, int b) { return rank(a) < rank(b); });
}

//! Leaves out the rows whose parity bits are not sent, and the columns that are all filler.
ldpc_graph lift(const base_graph& base, int k, int n)
{
    const auto [z, set] = choose_lifting(base, k);
    const int parity_bits = n - (k - ldpc_punctured_columns * z);

    ldpc_graph graph{};
    graph.lifting = z;
    graph.message_columns = base.message_columns;
    graph.rows = std::clamp((parity_bits + z - 1) / z, ldpc_core_rows, base.rows);
    const base_entry* entry = base.begin;
    int count = 0;
    for (int row = 0; row < graph.rows; row++) {
        for (; entry < base.end && entry->row == row; entry++) {
            if (entry->column < base.message_columns && entry->column * z >= k)
                continue;
            const uint16_t shift = entry->shifts[set] % z;
            graph.edges[count++] = {entry->column, shift};
            // Two of this column's three shifts in the core are equal, and cancel.
            if (row < ldpc_core_rows && entry->column == base.message_columns)
                graph.first_parity_shift ^= shift;
        }
        graph.starts[row + 1] = count;
    }
    order_rows(graph);
    return graph;
}

} // namespace

ldpc_code::ldpc_code(int k, int n, const kernels::table& path) : d_k(k), d_n(n), d_path(&path)
{
    check_sizes(k, n);
    d_graph = lift(prefers_second_graph(k, double(k) / n) ? base_graph2 : base_graph1, k, n);
}

ldpc_code::ldpc_code(int k, int n, const ldpc_graph& graph)
    : d_k(k), d_n(n), d_path(&selected()), d_graph(graph)
{
}

ldpc_code ldpc_code::mother(int k, bool second_graph, int n)
{
    const base_graph& base = second_graph ? base_graph2 : base_graph1;
    if (k < shortest_message || k > base.message_columns * ldpc_most_lifting)
        throw std::invalid_argument("the base graph has no code with k = " + std::to_string(k));
    n = std::min(n, k + (base.rows - ldpc_punctured_columns) * choose_lifting(base, k).size);
    return {k, n, lift(base, k, n)};
}

bool ldpc_code::prefers_second_graph(int k, double rate)
{
    return k <= 292 || (k <= 3824 && rate <= 0.67) || rate <= 0.25;
}

int ldpc_code::longest_message(double rate)
{
    return (rate <= 0.25 ? base_graph2 : base_graph1).message_columns * ldpc_most_lifting;
}

ldpc_code::span ldpc_code::core_parity() const
{
    const int begin = d_k - ldpc_punctured_columns * d_graph.lifting;
    return {begin, std::min(begin + ldpc_core_rows * d_graph.lifting, d_n)};
}

//! Calls visit(place among the sent bits, place in the graph, count) for all sent bits. They skip
//! the filler, and start again when the parity bits run out (clause 5.4.2.1).
template <class Visit>
void ldpc_code::for_each_run(Visit visit) const
{
    const int z = d_graph.lifting;
    int sent = 0;
    const auto run = [&](int from, int count) {
        count = std::min(count, d_n - sent);
        visit(sent, from, count);
        sent += count;
    };
    while (sent < d_n) {
        run(ldpc_punctured_columns * z, d_k - ldpc_punctured_columns * z);
        run(d_graph.message_columns * z, d_graph.rows * z);
    }
}

void ldpc_code::encode(const uint8_t* bits, uint8_t* codeword) const
{
    workspace& space = thread_workspace();
    uint8_t* const word = space.word;
    std::transform(bits, bits + d_k, word, [](uint8_t bit) { return bit & 1; });
    std::fill(word + d_k, word + d_graph.message_columns * d_graph.lifting, 0);
    d_path->ldpc_encode(d_graph, space.memory, word);
    for_each_run(
        [&](int sent, int from, int count) { std::copy_n(word + from, count, codeword + sent); });
}

//! Decodes the workspace's received bits, into its beliefs.
ldpc_outcome ldpc_code::attempt(ldpc_effort effort) const
{
    workspace& space = thread_workspace();
    int8_t *const beliefs = space.beliefs, *const received = space.received;
    const int z = d_graph.lifting, parity = d_graph.message_columns * z;

    std::fill_n(beliefs, parity + d_graph.rows * z, 0);
    std::fill(beliefs + d_k, beliefs + parity, ldpc_known_zero);
    for_each_run([&](int sent, int from, int count) {
        // No bit is sent more than twice, so the sum fits.
        std::transform(received + sent, received + sent + count, beliefs + from, beliefs + from,
                       std::plus<int8_t>());
    });
    return d_path->ldpc_decode(d_graph, space.memory, effort, beliefs);
}

ldpc_code::outcome ldpc_code::decode(const float* llrs, int most_iterations, uint8_t* bits) const
{
    d_path->ldpc_quantise(llrs, thread_workspace().received, d_n);
    return decode_received(most_iterations, bits, nullptr);
}

ldpc_code::outcome ldpc_code::decode_soft(int8_t* word, int most_iterations, uint8_t* bits) const
{
    workspace& space = thread_workspace();
    std::copy_n(word, d_n, space.received);
    const outcome result = decode_received(most_iterations, bits, word);
    if (result.valid) // All checks hold, so the beliefs' signs are the codeword.
        for_each_run([&](int sent, int from, int count) {
            std::transform(space.beliefs + from, space.beliefs + from + count, word + sent,
                           [](int8_t belief) { return belief < 0 ? -INT8_MAX : INT8_MAX; });
        });
    return result;
}

//! \param extrinsic null, or where it goes unless the first attempt is valid
ldpc_code::outcome ldpc_code::decode_received(int most_iterations, uint8_t* bits,
                                              int8_t* extrinsic) const
{
    workspace& space = thread_workspace();
    int8_t *const beliefs = space.beliefs, *const received = space.received;
    const auto decide = [&] {
        std::transform(beliefs, beliefs + d_k, bits, [](int8_t belief) { return belief < 0; });
    };

    const ldpc_outcome first = attempt({most_iterations, d_may_give_up});
    decide();
    if (extrinsic && !first.valid)
        for_each_run([&](int sent, int from, int count) {
            std::transform(beliefs + from, beliefs + from + count, received + sent,
                           extrinsic + sent, [](int8_t after, int8_t before) {
                               return std::clamp<int16_t>(after - before, -INT8_MAX, INT8_MAX);
                           });
        });

    if (!first.trapped || first.iterations == most_iterations)
        return {first.valid, first.iterations};

    std::transform(received, received + d_n, received,
                   [](int8_t belief) { return std::lrint(belief * retry_trust); });
    const ldpc_outcome second = attempt({most_iterations - first.iterations, false});
    if (second.valid)
        decide();
    return {second.valid, first.iterations + second.iterations};
}

} // namespace gr::zcnoma
