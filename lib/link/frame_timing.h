// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame.h"

namespace gr::zcnoma
{

/*!
 * Counts underruns and overflows from when the frames arrive, since most drivers report neither.
 *
 * A transmitter that runs dry sends all later frames late. A receiver that loses samples counts
 * too few of them, so all later frames seem early. Several faults between two frames count as one.
 */
class frame_timing
{
public:
    void add(int user, const phy::header& fields, double arrival);

    uint64_t underruns(int user) const { return d_users[user].late; }

    //! Both users' frames show the same lost samples.
    uint64_t overflows() const { return std::max(d_users[0].early, d_users[1].early); }

private:
    struct user_timing {
        std::optional<phy::header> fields; //!< of the last frame
        double arrival = 0;
        uint64_t late = 0, early = 0;
    };

    bool moved_on_purpose(int user, const phy::header& fields, double arrival) const;

    std::array<user_timing, 2> d_users;
    std::vector<double> d_s2_before; //!< S2's last arrival before each of its recent moves
};

} // namespace gr::zcnoma
