// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "combiner.h"
#include "fec/effort.h"
#include <deque>
#include <map>

namespace gr::zcnoma::harq
{

/*!
 * Collects the pieces of both users' transport blocks, and decodes each block once it can.
 *
 * | a block that is | becomes   | when                                                          |
 * |-----------------|-----------|---------------------------------------------------------------|
 * | collecting      | decoded   | its pieces hold enough, and all its packets pass their CRCs   |
 * | collecting      | abandoned | a header shows that its sender has moved on, or has restarted |
 *
 * A decoded block is cancelled from the old frames that it overlapped, which may free the other
 * user's blocks there. So the user who is decoded second is asked only for what its block would
 * lack even then.
 */
class receiver
{
public:
    //! \param wanted whose senders serve this receiver
    receiver(std::array<bool, 2> wanted, thread_pool& threads)
        : d_wanted(wanted), d_threads(threads), d_combiner(threads)
    {
    }

    // For each frame, call these in turn.

    //! With each header that was heard, HARQ or not.
    void begin(int user, const phy::header& fields);

    //! With each area that holds a HARQ payload, and no other.
    void keep(phy::payload_area area);

    //! Decodes what it can, within a budget of work.
    //! \param shows whether cleaned() is wanted
    void decode(decoding_effort effort = {}, bool shows = false);

    //! For each user who was heard with HARQ.
    void report(int user, phy::user_frame& frame);

    //! Some samples from which decode() last took a user away.
    const std::vector<phy::sample>& cleaned() const { return d_combiner.cleaned(); }

    size_t frames_kept() const;

private:
    struct process {
        std::shared_ptr<received_block> block;
        std::vector<stored_piece> pieces{};
        std::vector<bytes> solved{}; //!< by code block: its message, once its checks hold
        float failed_at = 0;         //!< the information of the last try
        int failures = 0;            //!< of tries that should have succeeded
        bool has_news = false;       //!< a piece has come since the last try
    };

    //! Sequence numbers wrap round, and those in use lie within a window.
    struct earlier {
        bool operator()(uint32_t a, uint32_t b) const { return int32_t(a - b) < 0; }
    };

    struct stream {
        std::map<uint32_t, process, earlier> processes;
        phy::header last;
        int silent_frames = 0;  //!< since the last payload
        float caution = 1;      //!< what blocks have needed, over what their information promised
        float information = 0;  //!< in a symbol of the newest frame
        float usual_bit = 0.5f; //!< the information that a code bit tends to bring
        phy::harq_outcome outcome;
    };

    bool expects_cancelling(int user) const;
    coverage coverage_of(int user, const process& p, bool hopeful) const;
    bool attempt(int user, process& p, const coverage::tally& has);
    bool solve(int user, process& p, int used);
    void forget_oldest_frame();

    const std::array<bool, 2> d_wanted;
    thread_pool& d_threads;
    combiner d_combiner;
    std::array<stream, 2> d_streams;
    std::deque<std::weak_ptr<const kept_frame>> d_frames; //!< the oldest first
    float d_noise = 0;                                    //!< averaged over some frames
    int d_budget = 0;                                     //!< symbols
    int d_iterations = 0;
};

} // namespace gr::zcnoma::harq
