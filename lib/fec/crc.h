// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/crc.hpp>
#include <cstdint>

namespace gr::zcnoma
{

//! The CRC-32 of zlib, computed as GNU Radio's crc32 blocks do: by Boost.
inline uint32_t crc32(const uint8_t* data, size_t size)
{
    boost::crc_32_type crc;
    crc.process_bytes(data, size);
    return crc.checksum();
}

} // namespace gr::zcnoma
