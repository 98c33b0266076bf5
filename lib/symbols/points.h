// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/kernels.h"
#include <gnuradio/zcnoma/design.h>

namespace gr::zcnoma
{

//! Whether either user has a table of points. The kernels then take both as tables.
inline bool has_points(const design& d) { return d.users[0].points || d.users[1].points; }

//! A user's constellation after the gain h, indexed by symbol; just 0 for one who is not heard.
class received_points
{
public:
    received_points(const user_scaling& user, gain h)
    {
        if ((user.w[0] == 0 && user.w[1] == 0) || h == 0.0)
            return;
        const gain g = h * std::polar(1.0, user.phase);
        const auto [on_i, on_q] = user.pam;
        d_points.resize(on_i * on_q);
        for (int i = 0; i < on_i; i++)
            for (int q = 0; q < on_q; q++)
                if (user.points)
                    d_points[i] = g * user.w[0] * (*user.points)[i];
                else // with Gray labels, I in the upper bits
                    d_points[(i ^ i >> 1) * on_q + (q ^ q >> 1)] =
                        g * gain(user.w[0] * (2 * i + 1 - on_i), user.w[1] * (2 * q + 1 - on_q));
    }

    const std::vector<gain>& all() const { return d_points; }

    operator kernels::point_set() const
    {
        return {int(d_points.size()), reinterpret_cast<const double*>(d_points.data())};
    }

private:
    std::vector<gain> d_points{0};
};

} // namespace gr::zcnoma
