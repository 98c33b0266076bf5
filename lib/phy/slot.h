// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"
#include "fec/ldpc.h"
#include "frame.h"

namespace gr::zcnoma::phy
{

using slot = std::array<row, slot_rows>;

//! Between a header and the rows of its user's slot.
class slot_codec
{
public:
    //! What the slot holds, before the design scales its references.
    slot write(const header& fields, int user);

    //! \param llrs of the two rows after the sounding: I, then Q of each data column
    std::optional<header> read(const std::array<float, 4 * data_columns>& llrs, int user);

    //! \param llrs likewise, of the two references
    std::optional<harq_map> read_map(const std::array<float, 4 * data_columns>& llrs,
                                     const header& fields);

private:
    ldpc_code d_code{8 * header::length, 4 * data_columns};
    convolutional_code d_code_v1{header::length_v1, 2 * data_columns};
};

} // namespace gr::zcnoma::phy
