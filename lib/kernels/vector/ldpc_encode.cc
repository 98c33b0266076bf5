// SPDX-License-Identifier: GPL-3.0-or-later
#include "../ldpc.h"
#include "bytes.h"
#include "functions.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

void ldpc_encode(const ldpc_graph& graph, ldpc_memory& memory, uint8_t* word)
{
    // Each column stands twice in a row, so that a rotation is an offset.
    constexpr int stride = 2 * ldpc_most_lifting + ldpc_memory::margin;
    uint8_t* const doubled = reinterpret_cast<uint8_t*>(memory.messages);
    uint8_t* const sum = memory.row;
    const int z = graph.lifting, first_parity = graph.message_columns;

    const auto repeat = [&](int column) {
        for (int copy = 0; copy < 2; copy++)
            __builtin_memcpy(doubled + column * stride + copy * z, word + column * z, z);
    };
    const auto add_edges = [&](int begin, int end) {
        for (int i = 0; i < z; i += lanes<u8v>) {
            u8v total{};
            for (const ldpc_edge* edge = graph.edges + begin; edge < graph.edges + end; edge++)
                total ^= load<u8v>(doubled + edge->column * stride + edge->shift + i);
            store(sum + i, total);
        }
    };

    for (int column = 0; column < first_parity; column++)
        repeat(column);

    // In the sum of the core rows, all parity columns cancel but one rotation of the first.
    __builtin_memset(doubled + first_parity * stride, 0, ldpc_core_rows * stride);
    add_edges(0, graph.starts[ldpc_core_rows]);
    const int shift = graph.first_parity_shift;
    __builtin_memcpy(word + first_parity * z + shift, sum, z - shift);
    __builtin_memcpy(word + first_parity * z, sum + z - shift, shift);
    repeat(first_parity);

    // Now each row but the core's last ends in one unknown column, which is not rotated.
    for (int row = 0; row < graph.rows; row++) {
        if (row == ldpc_core_rows - 1)
            continue;
        const int last = graph.starts[row + 1] - 1, column = graph.edges[last].column;
        add_edges(graph.starts[row], last);
        __builtin_memcpy(word + column * z, sum, z);
        if (row < ldpc_core_rows)
            repeat(column);
    }
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
