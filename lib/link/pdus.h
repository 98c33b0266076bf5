// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "checks.h"
#include <pmt/pmt.h>
#include <vector>

namespace gr::zcnoma
{

inline pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> items)
{
    pmt::pmt_t made = pmt::make_dict();
    for (const auto& [key, value] : items) // dict_add would search for each key first
        made = pmt::dcons(pmt::cons(pmt::intern(key), value), made);
    return made;
}

inline pmt::pmt_t make_pdu(const std::vector<uint8_t>& data, const pmt::pmt_t& meta = pmt::PMT_NIL)
{
    return pmt::cons(meta, pmt::init_u8vector(data.size(), data));
}

//! Throws std::invalid_argument unless the message is a PDU of at most `most` bytes.
inline std::vector<uint8_t> bytes_of(const pmt::pmt_t& message, size_t most)
{
    require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)), "the message",
            "must be a PDU of bytes");
    if (pmt::length(pmt::cdr(message)) > most)
        throw std::invalid_argument("the message is longer than " + std::to_string(most) +
                                    " bytes");
    return pmt::u8vector_elements(pmt::cdr(message));
}

//! Whether to log the count-th event of a kind: the 1st, 2nd, 4th, 8th and so on.
inline bool worth_logging(uint64_t count) { return (count & (count - 1)) == 0; }

} // namespace gr::zcnoma
