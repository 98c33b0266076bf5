// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <set>

namespace gr::zcnoma
{

/*!
 * Where a mapper waits for its design, for a channel to see. Any blocks and messages may lie
 * between the two, so the channel asks all mappers of the process. One of another flowgraph that
 * waits on the very same symbol only makes it report further ahead.
 */
class hold_up
{
public:
    //! \param user 0 or 1
    explicit hold_up(int user) : d_user(user)
    {
        const std::lock_guard lock(all().mutex);
        all().members.insert(this);
    }

    ~hold_up()
    {
        const std::lock_guard lock(all().mutex);
        all().members.erase(this);
    }

    void set(uint64_t symbol) { d_symbol = symbol; }
    void clear() { d_symbol = nowhere; }

    static bool exists(int user, uint64_t symbol)
    {
        const std::lock_guard lock(all().mutex);
        return std::any_of(all().members.begin(), all().members.end(), [&](const hold_up* each) {
            return each->d_user == user && each->d_symbol == symbol;
        });
    }

private:
    struct registry {
        std::mutex mutex;
        std::set<const hold_up*> members;
    };

    static registry& all()
    {
        // Never destroyed: Python may release a mapper after this library's statics are gone.
        static auto* const instance = new registry;
        return *instance;
    }

    static constexpr uint64_t nowhere = UINT64_MAX;
    const int d_user;
    std::atomic<uint64_t> d_symbol = nowhere;
};

} // namespace gr::zcnoma
