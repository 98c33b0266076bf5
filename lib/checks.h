// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/zcnoma/design.h>
#include <stdexcept>
#include <string>

namespace gr::zcnoma
{

inline void require(bool condition, const std::string& name, const char* rule)
{
    if (!condition)
        throw std::invalid_argument(name + " " + rule);
}

inline bool is_finite(gain h) { return std::isfinite(h.real()) && std::isfinite(h.imag()); }

inline optional_gain checked_gain(const char* name, optional_gain h)
{
    require(!h || (is_finite(*h) && *h != 0.0), name, "must be finite and not zero");
    return h;
}

inline double checked_noise_power(double power)
{
    require(std::isfinite(power) && power > 0, "noise_power", "must be finite and positive");
    return power;
}

inline void check_pam(const std::string& name, std::array<int, 2> pam)
{
    const auto valid = [](int size) { return size >= 1 && size <= 256 && !(size & (size - 1)); };
    require(valid(pam[0]) && valid(pam[1]) && pam[0] * pam[1] >= 2 && pam[0] * pam[1] <= 256, name,
            "must be two powers of two whose product is 2 to 256");
}

inline void require_same_orders(const design& next, const design& now)
{
    for (int k = 0; k < 2; k++) {
        const auto &one = next.users[k].points, &other = now.users[k].points;
        const bool same_points = one == other || (one && other && *one == *other);
        require(next.users[k].pam == now.users[k].pam && same_points, k ? "qam2" : "qam1",
                "cannot change");
    }
}

} // namespace gr::zcnoma
