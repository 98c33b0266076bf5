// SPDX-License-Identifier: GPL-3.0-or-later
#include "follower.h"
#include "checks.h"
#include "messages.h"
#include <algorithm>

namespace gr::zcnoma
{

follower::follower(schedule::sptr plan) : d_schedule(std::move(plan))
{
    require(d_schedule != nullptr, "design", "must not be null");
}

follower::~follower() { stop(false); }

void follower::follow(schedule::sptr plan)
{
    require(plan != nullptr, "design", "must not be null");
    const std::lock_guard lock(d_mutex);
    if (plan == d_schedule)
        return;
    require_same_orders(plan->latest(), d_schedule->latest());
    detach(false);
    d_schedule = std::move(plan);
    attach();
}

void follower::handle_message(const pmt::pmt_t& message)
{
    design_message decoded = decode_design(message);
    if (auto shared = schedule::find(decoded.schedule_id))
        return follow(std::move(shared));
    const std::lock_guard lock(d_mutex);
    d_schedule->plan(std::move(decoded.changes));
}

void follower::set_gain(link which, optional_gain value)
{
    static const char* const names[] = {"h11", "h21", "h22"};
    const std::lock_guard lock(d_mutex);
    require(which != h22 || value || d_schedule->latest().h22 != 0.0, "h22",
            "is needed: the design leaves D2 out");
    require(which != h21 || !value || !d_schedule->latest().downlink, "h21",
            "has no meaning in a downlink, where both streams reach D1 through h11");
    d_true_gains[which] = checked_gain(names[which], value);
}

design follower::latest() const
{
    const std::lock_guard lock(d_mutex);
    return d_schedule->latest();
}

void follower::start(uint64_t position)
{
    const std::lock_guard lock(d_mutex);
    d_position = position;
    attach();
}

void follower::stop(bool finished)
{
    const std::lock_guard lock(d_mutex);
    detach(finished);
    d_position.reset();
}

void follower::attach()
{
    if (!d_position)
        return;
    schedule& s = *d_schedule;
    const thread::scoped_lock lock(s.d_mutex);
    if (s.d_positions.empty() && *d_position == 0 && s.d_frontier > 0) {
        // A new run counts symbols from zero again.
        s.d_entries = {{0, s.d_entries.back().value}};
        s.d_frontier = 0;
    }
    if (s.d_planner.expired() && s.d_positions.empty())
        s.d_horizon = schedule::never;
    s.d_positions[this] = *d_position;
}

void follower::detach(bool finished)
{
    schedule& s = *d_schedule;
    thread::scoped_lock lock(s.d_mutex);
    const bool was_last = s.d_positions.erase(this) && s.d_positions.empty();
    const basic_block_sptr planner = s.d_planner.lock();
    lock.unlock();
    // A block with message ports alone runs until it is told otherwise, and tb.run() waits for it.
    if (finished && was_last && planner)
        planner->_post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
}

int follower::claim(uint64_t position, int n, bool may_wait, design& current)
{
    std::unique_lock own_lock(d_mutex);
    const schedule::sptr held = d_schedule;
    const auto true_gains = d_true_gains;
    d_position = position;
    own_lock.unlock();

    schedule& s = *held;
    thread::scoped_lock lock(s.d_mutex);
    const auto covered = [&] { return position < s.d_horizon; };
    // The timeout lets the scheduler see a stop or a finished neighbour.
    if (may_wait && !s.d_extended.timed_wait(lock, boost::posix_time::milliseconds(50), covered) &&
        s.d_planner.expired())
        s.d_horizon = schedule::never;
    if (!covered())
        return 0;

    auto next = std::upper_bound(s.d_entries.begin() + 1, s.d_entries.end(), position,
                                 [](uint64_t at, const timed_design& e) { return at < e.start; });
    const uint64_t end = std::min(
        {position + n, s.d_horizon, next == s.d_entries.end() ? schedule::never : next->start});
    current = std::prev(next)->value;
    current.h11 = true_gains[h11].value_or(current.h11);
    current.h21 = true_gains[h21].value_or(current.downlink ? current.h11 : current.h21);
    current.h22 = true_gains[h22].value_or(current.h22);
    s.d_frontier = std::max(s.d_frontier, end);
    if (const auto own = s.d_positions.find(this); own != s.d_positions.end())
        own->second = position;
    return int(end - position);
}

kernels::qam constellation(const user_scaling& user, gain h)
{
    if ((user.w[0] == 0 && user.w[1] == 0) || h == 0.0)
        return {{1, 1}, {1, 1}, 1, 0};
    const gain g = h * std::polar(1.0, user.phase);
    return {{user.pam[0], user.pam[1]}, {user.w[0], user.w[1]}, g.real(), g.imag()};
}

} // namespace gr::zcnoma
