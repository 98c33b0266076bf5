// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <cfenv>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::zcnoma
{

/*!
 * Runs one job beside its owner's thread, and shares the parts of the job's steps among all
 * threads.
 *
 * A step is cut into the same parts for any number of threads, and each part writes its own
 * results, so those do not depend on who computed them.
 */
class thread_pool
{
public:
    //! \param threads counts the owner's, so 1 starts none
    explicit thread_pool(int threads = 1);
    ~thread_pool();

    //! The cores on which this process may run.
    static int cores();

    //! For the owner. Finishes the job before, and leaves this one to a helper if there is any.
    void start(std::function<void()> job);

    bool is_busy() const { return d_state != state::idle; }

    //! For the owner. Does one part of the job, or gives way to other threads for a moment.
    void help();

    //! For the owner. Helps until the job is done, and throws what the job has thrown.
    void finish();

    //! Calls part(0) to part(count - 1), and then throws what a part has thrown. Only one thread
    //! may call it at a time, and never from within a part.
    template <class Part>
    void run(int count, const Part& part)
    {
        if (d_helpers.empty() || count == 1)
            for (int index = 0; index < count; index++)
                part(index);
        else
            share(count, &part,
                  [](const void* p, int index) { (*static_cast<const Part*>(p))(index); });
    }

private:
    using call = void (*)(const void* part, int index);

    void share(int count, const void* part, call how);
    bool take_part(bool is_helper);
    bool take_job();
    bool has_parts() const;
    template <class Condition>
    void await(Condition holds);
    void wake();
    void stop();

    enum class state { idle, offered, taken };
    std::atomic<state> d_state{state::idle};
    std::function<void()> d_job;
    std::fenv_t d_job_arithmetic{};
    std::exception_ptr d_job_error;

    // Of the step in hand. A helper reads them only once it has taken a part.
    const void* d_part = nullptr;
    call d_call = nullptr;
    std::fenv_t d_arithmetic{}; //!< The caller may be flushing subnormal numbers to zero.

    //! The parts that nobody has taken: the first in the low half, and the end in the high half.
    //! The caller takes from the front and helpers from the end, so data tend to stay in one cache.
    std::atomic<uint64_t> d_open{0};
    std::atomic<int> d_unfinished{0}, d_sleepers{0};
    std::atomic<bool> d_stopping{false};

    std::mutex d_mutex; //!< guards d_error, and the falling asleep
    std::condition_variable d_changed;
    std::exception_ptr d_error;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::zcnoma
