// SPDX-License-Identifier: GPL-3.0-or-later
#include "load_governor.h"
#include "phy/frame.h"
#include <iterator>

namespace gr::zcnoma
{
namespace
{

//! Most frames that decode at all need fewer iterations than the last level has.
constexpr decoding_effort levels[] = {{}, {2, 25}, {1, 18}, {1, 12}};

//! The effort falls before the radio's buffer begins to fill, and rises once there is clear room.
constexpr double too_busy = 0.9, at_ease = 0.6;

//! One frame's load counts up to this, so that a single pause of the host changes nothing.
constexpr double most_counted = 3;

//! In frames: the load's memory, and the least stay at a level before the effort rises again.
constexpr int memory = 8, calm = 64;

} // namespace

void load_governor::add(double load, int samples)
{
    d_busy += load * samples;
    if ((d_samples += samples) < phy::frame_length)
        return;
    const double mean = d_busy / d_samples;
    for (; d_samples >= phy::frame_length; d_samples -= phy::frame_length)
        end_frame(mean);
    d_busy = mean * d_samples;
}

void load_governor::end_frame(double load)
{
    d_hurried += d_level > 0;
    d_load += (std::min(load, most_counted * std::max(d_load, 1.0)) - d_load) / memory;
    d_frames_at_level = std::min(d_frames_at_level + 1, calm);
    if (d_load > too_busy && d_frames_at_level >= memory && d_level + 1 < int(std::size(levels)))
        d_level++, d_frames_at_level = 0;
    else if (d_load < at_ease && d_frames_at_level == calm && d_level > 0)
        d_level--, d_frames_at_level = 0;
}

decoding_effort load_governor::effort() const { return levels[d_level]; }

} // namespace gr::zcnoma
