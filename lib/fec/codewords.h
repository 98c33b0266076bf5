// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"
#include "ldpc.h"
#include "thread_pool.h"

namespace gr::zcnoma
{

//! One user's LDPC blocks, whose bits lie scattered over an array of LLRs.
class codewords
{
public:
    //! Set in a place whose bit is sent inverted.
    static constexpr uint32_t inverted = 1u << 31;

    //! \param places where each code bit lies, block after block
    //! \param size of the array, some of whose places may be unused
    codewords(int k, int n, std::vector<uint32_t> places, size_t size);

    int blocks() const { return d_sureness.size(); }
    int failed() const { return d_failed; }

    //! The messages, one bit to a byte. A failed block holds the decoder's best guess.
    const bytes& bits() const { return d_bits; }

    //! Writes each code bit, as 0 or 1, to its place.
    void encode(const uint8_t* bits, uint8_t* out);

    //! Starts on new samples: every block counts as failed.
    void reset();

    /*!
     * Tries the blocks that have failed so far.
     * \param beliefs the array, as the kernel ldpc_quantise makes it
     * \return how sure the code is of its bits, from 0 to 1, over all blocks
     */
    float decode(const int8_t* beliefs, int most_iterations, thread_pool& threads);

    //! After decode(): what the code says of some places, as extrinsic LLRs or certainty.
    void priors(size_t first, size_t count, float* out) const;

private:
    void decode_block(int block, const int8_t* beliefs, int most_iterations);

    ldpc_code d_code;
    size_t d_size;
    std::vector<uint32_t> d_places;
    std::vector<uint32_t> d_indices; //!< of the code bit at each place; made by the first decode()
    std::vector<int8_t> d_flips;     //!< -1 for each code bit that is sent inverted
    std::vector<int8_t> d_words;     //!< what the code says of each bit as it is sent, and a last 0
    bytes d_valid;                   //!< by block, like the next
    std::vector<float> d_sureness;
    int d_failed = 0;
    bytes d_bits;
};

} // namespace gr::zcnoma
