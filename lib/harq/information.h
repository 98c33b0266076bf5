// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport_block.h"

// Mutual information, which tells whether a block can decode and how much it lacks, without trying.
namespace gr::zcnoma::harq
{

//! The mean information in each rank of a symbol's bits, from 0 to 1.
using by_rank = std::array<float, 8>;

//! Of true LLRs, whose sizes alone tell it.
float information_in(const float* llrs, int count);

//! Of square QAM in Gaussian noise.
//! \param snrs for some symbols, the power of a level of 1 over that of the noise
by_rank information_at(int bits, const std::vector<float>& snrs);

//! How well each part of a circular buffer is known.
class coverage
{
public:
    explicit coverage(const segmentation& code) : d_code(code) {}

    void add(int offset, int symbols, int bits, const by_rank& information);

    struct tally {
        float known = 0;  //!< over the size of the message, like `needed`
        float needed = 0; //!< for the rate at which the buffer has been used
        int used = 0;     //!< bits of the buffer, from its start to the last one that has come
    };
    tally total();

    //! After total(): the offset from which so many further bits would help most.
    int best_offset(int bits) const;

private:
    static constexpr int cells = 8 * phy::harq_piece::offsets;

    const segmentation& d_code;
    std::array<float, cells + 1> d_steps{}; //!< of the evidence, from one cell to the next
    std::array<float, cells> d_known;
    int d_used = 0;
};

} // namespace gr::zcnoma::harq
