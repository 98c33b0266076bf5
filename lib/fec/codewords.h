// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"
#include "ldpc.h"

namespace gr::zcnoma
{

//! One user's LDPC blocks, whose bits lie scattered over an array of LLRs.
class codewords
{
public:
    //! Set in a place whose bit is sent inverted.
    static constexpr uint32_t inverted = 1u << 31;

    //! \param places where each code bit lies, block after block
    codewords(int k, int n, std::vector<uint32_t> places);

    int blocks() const { return d_valid.size(); }
    int failed() const { return d_failed; }

    //! The messages, one bit to a byte. A failed block holds the decoder's best guess.
    const bytes& bits() const { return d_bits; }

    //! Writes each code bit, as 0 or 1, to its place.
    void encode(const uint8_t* bits, uint8_t* out);

    //! Starts on new samples: every block counts as failed.
    void reset();

    /*!
     * Tries the blocks that have failed so far.
     * \param priors gets what the code says of their bits: extrinsic LLRs, or certainty; or null
     * \return how sure that is, from 0 to 1, over all blocks
     */
    float decode(const float* llrs, float* priors);

private:
    template <class Visit>
    void for_open_blocks(Visit visit) const;

    ldpc_code d_code;
    std::vector<uint32_t> d_places;
    std::vector<bool> d_valid;
    std::vector<int> d_open; //!< the blocks that decode() is trying
    int d_failed = 0;
    bytes d_bits, d_word;
    std::vector<float> d_llrs; //!< in the order of d_places
};

} // namespace gr::zcnoma
