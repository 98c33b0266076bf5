// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::zcnoma
{

//! A rotated identity matrix in the parity checks, with its rotation for each set of liftings.
struct base_entry {
    uint8_t row, column;
    uint16_t shifts[8];
};

//! A base graph of the 5G LDPC code. The entries are sorted by row, then by column.
struct base_graph {
    int message_columns, rows;
    const base_entry *begin, *end;
};

extern const base_graph base_graph1, base_graph2;

} // namespace gr::zcnoma
