// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/kernels.h"
#include "large_buffers.h"
#include "points.h"
#include "user_tags.h"
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/zcnoma/schedule.h>
#include <mutex>

namespace gr::zcnoma
{

//! A mapper's or demapper's end of a schedule, and the true gains that override the design's.
class follower
{
public:
    enum link { h11, h21, h22 };

    explicit follower(schedule::sptr plan);
    ~follower();

    void follow(schedule::sptr plan);
    void handle_message(const pmt::pmt_t& message);
    void set_gain(link which, optional_gain value);
    design latest() const;

    void start(uint64_t position);
    //! \param finished whether the stream ended, as opposed to the flowgraph being stopped
    void stop(bool finished);

    /*!
     * Calls body(design, offset, count) on the runs of symbols that share a design.
     * \return how many of the n symbols at `position` the schedule covers so far
     */
    template <class Body>
    int for_runs(uint64_t position, int n, Body body)
    {
        int done = 0;
        design current;
        while (done < n) {
            const int count = claim(position + done, n - done, done == 0, current);
            if (count == 0)
                break;
            body(current, done, count);
            done += count;
        }
        return done;
    }

private:
    int claim(uint64_t position, int n, bool may_wait, design& current);
    void attach();
    void detach(bool finished);

    mutable std::mutex d_mutex;
    schedule::sptr d_schedule;
    std::array<optional_gain, 3> d_true_gains;
    std::optional<uint64_t> d_position; //!< set while the block runs
};

//! A user's constellation after the gain h.
kernels::qam constellation(const user_scaling& user, gain h);

//! Gives a block a follower, its `design` port and its set_design().
template <class Block>
class following : public large_buffers<Block>
{
public:
    void set_design(schedule::sptr plan) override { d_follower.follow(std::move(plan)); }

    bool start() override
    {
        d_follower.start(this->nitems_read(0));
        return large_buffers<Block>::start();
    }

    bool stop() override
    {
        d_follower.stop(this->detail() && this->detail()->done());
        return true;
    }

protected:
    explicit following(schedule::sptr plan) : d_follower(std::move(plan))
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
        this->message_port_register_in(pmt::mp("design"));
        this->set_msg_handler(pmt::mp("design"), [this](const pmt::pmt_t& message) {
            try {
                d_follower.handle_message(message);
            } catch (const std::exception& error) {
                this->d_logger->warn("design message ignored: {:s}", error.what());
            }
        });
    }

    //! Those on the next n input items.
    std::vector<tag_t> next_tags(int n)
    {
        std::vector<tag_t> tags;
        this->get_tags_in_window(tags, 0, 0, n);
        return tags;
    }

    //! Hands a user's tags on the next n symbols to an output with `items` items for each symbol.
    void deliver_tags(int n, int user, int port, int items = 1)
    {
        for (tag_t& tag : next_tags(n))
            if (user_tags::concerns(tag, user)) {
                tag.offset =
                    this->nitems_written(port) + (tag.offset - this->nitems_read(0)) * items;
                this->add_item_tag(port, user_tags::unmarked(tag));
            }
    }

    follower d_follower;
};

} // namespace gr::zcnoma
