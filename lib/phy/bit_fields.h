// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "fec/crc.h"

// Coders for the header and the HARQ map, whose layouts call code(field, bits) for each field.
namespace gr::zcnoma::phy
{

struct field_writer {
    bytes bits; //!< one to a byte

    void operator()(uint32_t value, int count)
    {
        while (count--)
            bits.push_back(value >> count & 1);
    }

    //! Fills up to `length` bytes with the low bits of a CRC over the fields, padded with zeros.
    bytes checked(size_t length)
    {
        bytes padded = bits;
        padded.resize((bits.size() + 7) / 8 * 8);
        (*this)(crc32(pack_bits(padded).data(), padded.size() / 8), 8 * length - bits.size());
        return pack_bits(bits);
    }
};

class field_reader
{
public:
    explicit field_reader(const bytes& packed) : d_bits(regroup(packed.data(), packed.size(), 8, 1))
    {
    }

    template <class Field>
    void operator()(Field& field, int count)
    {
        uint32_t value = 0;
        while (count--)
            value = value << 1 | d_bits.at(d_next++);
        field = value;
    }

private:
    const bytes d_bits;
    size_t d_next = 0;
};

} // namespace gr::zcnoma::phy
