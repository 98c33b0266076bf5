// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive_chain.h"
#include <algorithm>
#include <cfenv>
#include <cstring>

namespace gr::zcnoma
{

using namespace phy;

namespace
{

//! Samples taken in at a time, so that the work stays in the cache.
constexpr int most_per_step = 8192;

//! What is kept behind the search: a frame that waits for its end, with room to spare.
constexpr int look_back = frame_length + most_per_step + 2 * synchroniser::reads_before;

constexpr int capacity = 8 * look_back;

//! std::copy would move complex numbers one by one.
void move_samples(const sample* from, int count, sample* to)
{
    std::memmove(to, from, count * sizeof *from);
}

} // namespace

receive_chain::receive_chain(int node, uint32_t life, int threads)
    : d_threads(threads), d_reader(node, life, d_threads), d_samples(capacity), d_searched(capacity)
{
}

receive_chain::~receive_chain() = default;

void receive_chain::process(const sample* in, int count, outputs& out)
{
    // VOLK's ORC kernels leave the processor flushing subnormal numbers to zero. A stepped run is
    // on its caller's thread, whose arithmetic must not change.
    std::fenv_t environment;
    std::fegetenv(&environment);
    for (int at = 0; at < count; at += most_per_step)
        step(in + at, std::min(most_per_step, count - at), out);
    std::fesetenv(&environment);
}

void receive_chain::step(const sample* in, int count, outputs& out)
{
    if (d_held + count > capacity) {
        d_threads.finish(); // The reader has these samples in use.
        const int stale = d_held - look_back;
        move_samples(&d_samples[stale], look_back, d_samples.data());
        move_samples(&d_searched[stale], look_back, d_searched.data());
        d_held -= stale;
        d_excised -= stale;
        d_origin += stale;
        d_cursor -= stale;
    }
    move_samples(in, count, &d_samples[d_held]);
    d_front_end.clean(&d_samples[d_held], count);
    // The search lags by ten rows. That delays nothing, since a frame ends long after its slots.
    move_samples(&d_samples[d_held], count, &d_searched[d_held]);
    d_held += count;
    d_excised = d_exciser.run(d_samples.data(), d_searched.data(), d_excised, d_held);

    std::vector<near_miss> missed;
    const int last = d_excised - exciser::look_back - synchroniser::reads_after;
    if (last > d_cursor)
        d_cursor =
            d_synchroniser.scan(d_searched.data(), d_origin, d_cursor, last, d_waiting, missed);
    for (const near_miss& miss : missed) {
        d_threads.finish();
        d_reader.add(miss, now());
    }
    // D2 may overhear S1, which matters only beside S2.
    for (auto seen = next_complete(); seen[0] || seen[1]; seen = next_complete())
        if (seen[1] || first_user() == 0)
            hand_over(seen, out);
    // Silence is news too: the design block counts time by these reports.
    if (now() - d_last_report > frame_length * 3 / 2)
        hand_over({}, out);
}

//! Takes the earliest frame and its partner off the list, if their last FFT window has come.
demodulator::sightings receive_chain::next_complete()
{
    std::sort(d_waiting.begin(), d_waiting.end(),
              [](const sighting& a, const sighting& b) { return a.arrival < b.arrival; });
    demodulator::sightings seen;
    const bool paired = d_waiting.size() > 1 && demodulator::aligned(d_waiting[0], d_waiting[1]);
    if (d_waiting.empty() || d_waiting[paired].arrival + frame_length - prefix / 2 + 1 > now())
        return seen;
    for (int i = 0; i <= paired; i++)
        seen[d_waiting[i].user] = d_waiting[i];
    d_waiting.erase(d_waiting.begin(), d_waiting.begin() + 1 + paired);
    return seen;
}

void receive_chain::hand_over(const demodulator::sightings& seen, outputs& out)
{
    d_last_report = now();
    d_threads.start([this, seen, &out, origin = d_origin, given = situation()] {
        d_reader.read(d_samples.data(), origin, seen, given, out);
    });
}

frame_reader::situation receive_chain::situation() const
{
    return {now(),
            d_front_end.cancels_a_tone(),
            d_governor.effort(),
            {d_overflows, 0, d_governor.load(), d_governor.hurried_frames()},
            d_kept};
}

pmt::pmt_t receive_chain::describe(int user) const { return d_reader.describe(user, situation()); }

} // namespace gr::zcnoma
