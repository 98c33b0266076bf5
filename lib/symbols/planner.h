// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

namespace gr::zcnoma
{

//! The design block's end of a schedule: it can make the followers wait for the plan.
class planner
{
public:
    explicit planner(const design& initial) : d_schedule(schedule::make(initial)) {}

    schedule::sptr shared() const { return d_schedule; }

    //! Plans the changes, and returns the message that announces them.
    pmt::pmt_t plan(std::vector<timed_design> changes)
    {
        return encode(design_message{d_schedule->plan(std::move(changes)), d_schedule->d_id});
    }

    //! Holds the followers until release(). `block` is told to finish when they all have.
    void start(const basic_block_sptr& block)
    {
        // A leftover "done" from the last run would end this one at once.
        while (block->delete_head_nowait(pmt::mp("system"))) {
        }
        const thread::scoped_lock lock(d_schedule->d_mutex);
        d_schedule->d_planner = block;
        d_schedule->d_horizon = 0;
    }

    //! Lets the followers run up to symbol `until`, or for good.
    void release(std::optional<uint64_t> until)
    {
        const thread::scoped_lock lock(d_schedule->d_mutex);
        d_schedule->d_horizon = until.value_or(schedule::never);
        d_schedule->d_extended.notify_all();
    }

    void stop()
    {
        const thread::scoped_lock lock(d_schedule->d_mutex);
        d_schedule->d_planner.reset();
    }

private:
    const schedule::sptr d_schedule;
};

} // namespace gr::zcnoma
