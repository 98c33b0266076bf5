// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "payload.h"

namespace gr::zcnoma::phy
{

//! Decides both users' symbols jointly, and then decodes each user on its own.
class joint_detector
{
public:
    void detect(payload_area& area, std::array<bool, 2> wanted);

private:
    using plane = std::array<float, columns>;

    //! One user's side of the grid kernel.
    struct lane {
        plane gain_re{}, gain_im{}, step_re{}, step_im{};
        std::array<uint8_t, payload_rows * columns> symbols;
        bool coded = false;
        std::vector<float> llrs;

        kernels::grid_user prepare(const payload_user& user, bool wanted);
    };

    const kernels::table& d_kernels = kernels::selected();
    std::array<lane, 2> d_lanes;
    std::vector<float> d_noise;
};

} // namespace gr::zcnoma::phy
