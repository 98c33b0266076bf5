// SPDX-License-Identifier: GPL-3.0-or-later
#include "thread_pool.h"
#include <algorithm>
#include <chrono>
#include <utility>
#ifdef __linux__
#include <sched.h>
#endif

namespace gr::zcnoma
{
namespace
{

//! Waking a thread takes as long as some steps do. So it stays awake for the gaps within a frame,
//! and meanwhile gives way to any other thread that wants its core.
constexpr std::chrono::microseconds stays_awake(150);

constexpr uint64_t end_unit = uint64_t(1) << 32;

//! Gives a thread another's floating-point modes for a while.
class borrowed_arithmetic
{
public:
    explicit borrowed_arithmetic(const std::fenv_t& modes)
    {
        std::fegetenv(&d_own);
        std::fesetenv(&modes);
    }
    ~borrowed_arithmetic() { std::fesetenv(&d_own); }

private:
    std::fenv_t d_own;
};

} // namespace

thread_pool::thread_pool(int threads)
{
    const auto help = [this] {
        while (!d_stopping)
            if (!take_job() && !take_part(true))
                await([this] { return d_state == state::offered || has_parts() || d_stopping; });
    };
    try {
        for (int i = 1; i < threads; i++)
            d_helpers.emplace_back(help);
    } catch (...) {
        stop();
        throw;
    }
}

thread_pool::~thread_pool() { stop(); }

void thread_pool::stop()
{
    d_stopping = true;
    wake();
    for (std::thread& helper : d_helpers)
        helper.join();
}

int thread_pool::cores()
{
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return std::max(1u, std::thread::hardware_concurrency());
}

void thread_pool::start(std::function<void()> job)
{
    finish();
    d_job = std::move(job);
    std::fegetenv(&d_job_arithmetic);
    d_state = state::offered;
    if (d_helpers.empty())
        finish();
    else
        wake();
}

//! Returns whether there was one to take.
bool thread_pool::take_job()
{
    state expected = state::offered;
    if (d_state != expected || !d_state.compare_exchange_strong(expected, state::taken))
        return false;
    try {
        const borrowed_arithmetic modes(d_job_arithmetic);
        d_job();
    } catch (...) {
        d_job_error = std::current_exception();
    }
    d_state = state::idle;
    wake();
    return true;
}

void thread_pool::help()
{
    if (!take_part(true))
        std::this_thread::yield();
}

void thread_pool::finish()
{
    while (is_busy())
        if (!take_job() && !take_part(true))
            await([this] { return !is_busy() || has_parts(); });
    if (d_job_error)
        std::rethrow_exception(std::exchange(d_job_error, nullptr));
}

void thread_pool::share(int count, const void* part, call how)
{
    d_part = part, d_call = how;
    std::fegetenv(&d_arithmetic);
    d_unfinished = count;
    d_open = count * end_unit;
    wake();
    while (take_part(false)) {
    }
    await([this] { return d_unfinished == 0; });
    if (d_error)
        std::rethrow_exception(std::exchange(d_error, nullptr));
}

bool thread_pool::has_parts() const
{
    const uint64_t open = d_open;
    return open % end_unit < open / end_unit;
}

//! Returns whether there was one left.
bool thread_pool::take_part(bool is_helper)
{
    uint64_t open = d_open;
    do {
        if (open % end_unit >= open / end_unit)
            return false;
    } while (!d_open.compare_exchange_weak(open, is_helper ? open - end_unit : open + 1));
    try {
        const borrowed_arithmetic modes(d_arithmetic);
        d_call(d_part, is_helper ? open / end_unit - 1 : open % end_unit);
    } catch (...) {
        const std::lock_guard lock(d_mutex);
        d_error = std::current_exception();
    }
    if (--d_unfinished == 0 && is_helper)
        wake();
    return true;
}

template <class Condition>
void thread_pool::await(Condition holds)
{
    for (const auto end = std::chrono::steady_clock::now() + stays_awake;
         std::chrono::steady_clock::now() < end; std::this_thread::yield())
        if (holds())
            return;
    std::unique_lock lock(d_mutex);
    d_sleepers++;
    d_changed.wait(lock, holds);
    d_sleepers--;
}

void thread_pool::wake()
{
    if (d_sleepers == 0)
        return;
    const std::lock_guard lock(d_mutex);
    d_changed.notify_all();
}

} // namespace gr::zcnoma
