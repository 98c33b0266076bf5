// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <gnuradio/zcnoma/api.h>
#include <memory>
#include <optional>
#include <vector>

namespace gr::zcnoma
{

using gain = std::complex<double>;

//! A gain that may be left out.
using optional_gain = std::optional<gain>;

//! What one transmitter sends: x = exp(j phase) (w[0] s_I + j w[1] s_Q).
struct user_scaling {
    std::array<int, 2> pam{4, 4}; //!< levels on I and Q: powers of two, 2 to 256 points in all
    std::array<double, 2> w{};    //!< 0 on a branch without data; both 0 for a user who is left out
    double phase = 0;             //!< pre-rotation, radians
    //! In place of QAM: x = exp(j phase) w[0] points[symbol]. `pam` is then {their number, 1}.
    std::shared_ptr<const std::vector<gain>> points{};
};

//! The numbers of a design, which Python's zcnoma.design() computes.
struct ZCNOMA_API design {
    std::array<user_scaling, 2> users; //!< S1, S2
    gain h11, h21, h22;                //!< the gains that it is for; 0 for a link that is left out
    //! Whether one transmitter sends the users' sum. Both then reach D1 through h11, which h21
    //! repeats, and D2 through h22.
    bool downlink = false;

    //! Throws std::invalid_argument, naming the member at fault.
    void check() const;
};

} // namespace gr::zcnoma
