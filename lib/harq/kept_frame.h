// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "information.h"
#include "kernels/dispatch.h"
#include "phy/payload.h"
#include <memory>

namespace gr::zcnoma::harq
{

//! A transport block, as far as a receiver knows it.
struct received_block {
    enum class state {
        collecting, //!< its pieces are kept, and more may come
        decoded,    //!< its packets passed their CRCs, so its signal can be cancelled
        abandoned,  //!< its sender has moved on, so its signal stays as interference
    };

    explicit received_block(const phy::block_name& named) : name(named), code(named) {}

    const phy::block_name name;
    const segmentation code;
    state now = state::collecting;
    bytes message; //!< once it is decoded
};

/*!
 * The samples of one payload, with their gains and noise: about 55 kB.
 *
 * No LLR is ever stored. Each try computes them from the samples, with all that has been decoded
 * by then taken away, so nothing can count twice.
 */
class kept_frame
{
public:
    struct part {
        std::shared_ptr<received_block> block;
        int offset;
        extent where;
    };

    //! \param parts of each user who is in the area
    kept_frame(const phy::payload_area& area, std::array<std::vector<part>, 2> parts,
               thread_pool& threads);

    const part& part_of(int user, int index) const { return d_users[user].parts[index]; }
    int bits(int user) const { return d_users[user].mcs.bits; }

    //! What a part's bits are worth. If `hopeful`, the other user's open blocks count as cancelled.
    by_rank information(int user, int index, bool hopeful) const;

    //! The bits in a symbol of the whole payload, likewise.
    float per_symbol(int user, bool hopeful) const;

    //! Some of a part's symbols, over which the other user has one block, or none.
    struct run {
        extent where;
        const part* other;
        bytes sent; //!< all symbols of the other user's part, if its block is decoded
    };

    //! A part's symbols, as runs that still lack `sent`.
    std::vector<run> runs_of(int user, int index) const;

    //! Fills in `sent`.
    void recall(int user, run& each) const;

    //! The most symbols that demap() takes at a time.
    static constexpr int tile = 48 * kernels::soft_multiple;

    //! The symbols first, first + step and so on. A code block has every so many.
    struct comb {
        int first, step, count;
    };

    //! Writes the LLRs of some symbols of a run, unscrambled.
    //! \param llrs [bit][symbol], with `stride` from bit to bit
    //! \param cleaned gets the samples from which the other user was taken, scaled to unit power,
    //!        until its capacity is used up; or null
    void demap(int user, const run& within, comb symbols, float* llrs, int stride,
               std::vector<phy::sample>* cleaned) const;

private:
    struct user {
        std::vector<part> parts;
        phy::mcs mcs;
        phy::per_carrier gain, step;
        std::array<phy::sample, phy::payload_rows> turn;
        by_rank alone{}, beside{}; //!< the information with the other user gone, and unknown
    };
    struct batch;

    void keep_samples(const phy::payload_area& area);
    void measure(int index, bool comes_second);
    batch& gather(int user, comb symbols) const;
    void cancel(batch& work, int user, const run& within, comb symbols) const;
    void find_llrs(batch& work, int user, bool beside) const;

    const kernels::table& d_kernels = kernels::selected();
    std::array<user, 2> d_users;
    int d_rows;
    uint64_t d_serial;              //!< tells this frame from all others, from 1 on
    std::vector<int16_t> d_samples; //!< [symbol][I, Q], along the interleaved payload
    std::vector<uint8_t> d_noisier; //!< by symbol, on a logarithmic scale
    float d_unit = 0, d_noise;      //!< the size of a step of the samples, and the least noise
};

} // namespace gr::zcnoma::harq
