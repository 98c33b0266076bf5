// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include <algorithm>

namespace gr::zcnoma
{

void design::check() const
{
    static const std::string names[2][3] = {{"qam1", "w1", "phase1"}, {"qam2", "w2", "phase2"}};
    for (int k = 0; k < 2; k++) {
        const user_scaling& user = users[k];
        check_pam(names[k][0], user.pam);
        const bool left_out = k == 0 && user.w[0] == 0 && user.w[1] == 0;
        for (int a = 0; a < 2; a++)
            require(std::isfinite(user.w[a]) && (user.w[a] > 0 || user.pam[a] == 1 || left_out) &&
                        user.w[a] >= 0,
                    names[k][1], "must be finite, and positive on a branch with data");
        require(!user.points || (user.pam == std::array{int(user.points->size()), 1} &&
                                 std::all_of(user.points->begin(), user.points->end(), is_finite)),
                names[k][0], "must have a finite point for each symbol");
        require(std::isfinite(user.phase), names[k][2], "must be finite");
        if (!left_out)
            checked_gain(k ? "h21" : "h11", k ? h21 : h11);
    }
    require(is_finite(h11), "h11", "must be finite");
    require(is_finite(h22), "h22", "must be finite");
}

} // namespace gr::zcnoma
