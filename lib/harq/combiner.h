// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kept_frame.h"

namespace gr::zcnoma::harq
{

//! One transmission of a transport block: a part of a frame that is kept.
struct stored_piece {
    std::shared_ptr<const kept_frame> frame;
    int index;
};

//! Soft combining: adds up the LLRs of all pieces of a transport block, and decodes the sum.
class combiner
{
public:
    explicit combiner(thread_pool& threads) : d_threads(threads) {}

    /*!
     * \param used the bits at the start of each circular buffer among which all pieces lie
     * \param solved the messages of the code blocks that are known. It gets those that follow, up
     *        to the first that fails: the blocks are alike, so the others are not worth the work.
     */
    void decode(int user, const std::vector<stored_piece>& pieces, const segmentation& code,
                int used, int most_iterations, std::vector<bytes>& solved);

    //! Starts anew on `cleaned`, and keeps up to this many.
    void show(size_t points) { d_cleaned.clear(), d_cleaned.reserve(points); }

    //! Some samples from which a user has been taken away since show().
    const std::vector<phy::sample>& cleaned() const { return d_cleaned; }

private:
    thread_pool& d_threads;
    std::vector<phy::sample> d_cleaned;
};

} // namespace gr::zcnoma::harq
