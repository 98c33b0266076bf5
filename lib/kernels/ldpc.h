// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// What the LDPC kernels work on. Plain data only, as in kernels.h.
namespace gr::zcnoma::kernels
{

//! The largest sizes in the 5G code. Its lifting is a multiple of every vector length.
constexpr int ldpc_most_lifting = 384, ldpc_most_rows = 46, ldpc_most_columns = 68,
              ldpc_most_edges = 316, ldpc_most_degree = 19;

//! The first columns of the message are never sent.
constexpr int ldpc_punctured_columns = 2;

//! The first rows, which share their parity columns. Each later row has one of its own.
constexpr int ldpc_core_rows = 4;

//! A belief is ln P(0)/P(1) times this. It is the finest scale at which the correction of a parity
//! check, ln(1 + exp(-x)), rounds to 0 within the 16 entries of a byte shuffle.
constexpr float ldpc_steps_per_nat = 6;

//! The belief in a filler bit.
constexpr int8_t ldpc_known_zero = 127;

//! Check i of a row includes bit (i + shift) % lifting of the column.
struct ldpc_edge {
    uint16_t column, shift;
};

//! The rows of a lifted base graph that a code uses.
struct ldpc_graph {
    int lifting, message_columns, rows;
    int first_parity_shift;              //!< of the first parity column, in the core rows' sum
    uint16_t starts[ldpc_most_rows + 1]; //!< of each row in `edges`
    ldpc_edge edges[ldpc_most_edges];    //!< by column in each row, which has at least two
    uint8_t order[ldpc_most_rows];       //!< in which the decoder visits the rows
};

//! Room for a kernel to work in. Nothing in it lasts from call to call.
struct alignas(64) ldpc_memory {
    //! The widest vector, in bytes. Kernels read and write up to this far past their data.
    static constexpr int margin = 64;

    int8_t columns[ldpc_most_columns * (ldpc_most_lifting + 2 * margin)];
    int8_t messages[ldpc_most_edges * ldpc_most_lifting];
    uint8_t row[2 * ldpc_most_degree * ldpc_most_lifting];
};

struct ldpc_effort {
    int most_iterations;
    bool may_give_up; //!< when decoding makes no headway
};

struct ldpc_outcome {
    bool valid;
    int iterations;
    bool trapped; //!< it gave up sure of nearly every bit, with a few of them wrong
};

} // namespace gr::zcnoma::kernels
