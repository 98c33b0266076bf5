// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include <algorithm>
#include <gnuradio/zcnoma/schedule.h>
#include <mutex>
#include <random>

namespace gr::zcnoma
{
namespace
{

//! The schedules of this process, by id.
struct registry {
    std::mutex mutex;
    std::map<uint64_t, std::weak_ptr<schedule>> by_id;
};

registry& all_schedules()
{
    // Never destroyed: Python may release a schedule after this library's statics are gone.
    static auto* const instance = new registry;
    return *instance;
}

uint64_t random_id()
{
    std::random_device source;
    return uint64_t(source()) << 32 | source() | 1;
}

} // namespace

schedule::schedule(const design& initial) : d_id(random_id()), d_entries{{0, initial}}
{
    initial.check();
}

schedule::sptr schedule::make(const design& initial)
{
    const sptr made(new schedule(initial));
    const std::lock_guard lock(all_schedules().mutex);
    all_schedules().by_id[made->d_id] = made;
    return made;
}

schedule::~schedule()
{
    const std::lock_guard lock(all_schedules().mutex);
    all_schedules().by_id.erase(d_id);
}

schedule::sptr schedule::find(uint64_t id)
{
    const std::lock_guard lock(all_schedules().mutex);
    const auto found = all_schedules().by_id.find(id);
    return found == all_schedules().by_id.end() ? nullptr : found->second.lock();
}

design schedule::latest() const
{
    const thread::scoped_lock lock(d_mutex);
    return d_entries.back().value;
}

std::vector<timed_design> schedule::plan(std::vector<timed_design> changes)
{
    const thread::scoped_lock lock(d_mutex);
    for (const auto& change : changes) {
        change.value.check();
        require_same_orders(change.value, d_entries.back().value);
    }
    for (auto& change : changes) {
        change.start = std::max(change.start, d_frontier);
        while (!d_entries.empty() && d_entries.back().start >= change.start)
            d_entries.pop_back();
        d_entries.push_back(change);
    }
    forget_past();
    return changes;
}

void schedule::forget_past()
{
    // A block that joins by message does so a moment after the others start, at most a few
    // buffers behind them.
    constexpr uint64_t margin = 1 << 16;
    uint64_t slowest = d_positions.empty() ? d_entries.back().start : never;
    for (const auto& [follower, position] : d_positions)
        slowest = std::min(slowest, position);
    while (d_entries.size() > 1 && slowest > margin && d_entries[1].start < slowest - margin)
        d_entries.pop_front();
}

} // namespace gr::zcnoma
