// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_timing.h"
#include "phy/steering.h"

namespace gr::zcnoma
{

using namespace phy;

namespace
{

//! Samples by which a frame may stray from the one before. Two clocks that are 220 ppm apart give
//! four, and so does steering. Fading moves the arrival within the prefix.
constexpr double per_frame = 8, by_fading = prefix;

//! After more frames than these without a header, drift would hide a short underrun.
constexpr int longest_absence = 256;

//! A steered S1 lands within this many samples of S2, which has drifted while the command was
//! under way: 1.3 s at 220 ppm.
constexpr double steered_within = 288;
constexpr size_t remembered_moves = 4;

int frames_between(const header& earlier, const header& later)
{
    return unsigned(later.counter - earlier.counter) % header::counter_values;
}

} // namespace

void frame_timing::add(int user, const header& fields, double arrival)
{
    user_timing& last = d_users[user];
    const int frames = last.fields ? frames_between(*last.fields, fields) : 0;
    if (frames && frames <= longest_absence && fields.session == last.fields->session) {
        const double slip = arrival - last.arrival - double(frames) * frame_length;
        const bool moved = std::abs(slip) > by_fading + per_frame * frames;
        last.early += moved && slip < 0;
        last.late += moved && slip > 0 && !moved_on_purpose(user, fields, arrival);
        if (moved && user == 1) {
            d_s2_before.insert(d_s2_before.begin(), last.arrival);
            d_s2_before.resize(std::min(d_s2_before.size(), remembered_moves));
        }
    }
    last.fields = fields, last.arrival = arrival;
}

//! A user hops until it is heard, and S1 is steered onto S2. Neither sends a payload meanwhile.
bool frame_timing::moved_on_purpose(int user, const header& fields, double arrival) const
{
    const header& before = *d_users[user].fields;
    const int frames = frames_between(before, fields);
    if (fields.downlink || (fields.has_payload && (frames == 1 || before.has_payload)))
        return false;
    const int since_hop = (fields.counter + 1) % steering::frames_per_hop;
    if (since_hop < frames)
        return true;
    const auto lands_on = [&](double other) {
        return std::abs(std::remainder(arrival - other, frame_length)) < steered_within;
    };
    return user == 0 && d_users[1].fields &&
           (lands_on(d_users[1].arrival) ||
            std::any_of(d_s2_before.begin(), d_s2_before.end(), lands_on));
}

} // namespace gr::zcnoma
