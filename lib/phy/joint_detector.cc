// SPDX-License-Identifier: GPL-3.0-or-later
#include "joint_detector.h"
#include <algorithm>
#include <numeric>

namespace gr::zcnoma::phy
{

static_assert(columns == kernels::grid_columns);

kernels::grid_user joint_detector::lane::prepare(const payload_user& user, bool wanted)
{
    for (int c = 0; c < data_columns; c++) {
        gain_re[c] = user.gain[c].real(), gain_im[c] = user.gain[c].imag();
        step_re[c] = user.step[c].real(), step_im[c] = user.step[c].imag();
    }
    std::fill(gain_re.begin() + data_columns, gain_re.end(), 0);
    std::fill(gain_im.begin() + data_columns, gain_im.end(), 0);
    const auto pam = user.frame ? user.mcs().pam() : std::array{1, 1};
    coded = wanted && user.frame && user.mcs().code != mcs::uncoded && !user.frame->fields.harq;
    if (coded)
        llrs.resize(payload_rows * columns * user.mcs().bits);
    return {{pam[0], pam[1]}, gain_re.data(), gain_im.data(),
            step_re.data(),   step_im.data(), reinterpret_cast<const float*>(user.turn.data()),
            user.trust,       symbols.data(), coded ? llrs.data() : nullptr};
}

void joint_detector::detect(payload_area& area, std::array<bool, 2> wanted)
{
    plane error;
    const int quietest = std::min_element(area.noisier, area.noisier + columns) - area.noisier;
    row_values weights;
    for (int r = 0; r < area.rows; r++) // the quietest column shows the row's own noise
        weights[r] = 1 / area.noisier[r * columns + quietest];
    d_kernels.demap_grid({area.re,
                          area.im,
                          area.rows,
                          {d_lanes[0].prepare(area.users[0], wanted[0]),
                           d_lanes[1].prepare(area.users[1], wanted[1])},
                          error.data(),
                          weights.data()});
    const float residual = std::accumulate(error.begin(), error.begin() + data_columns, 0.f) /
                           (area.rows * data_columns);
    // The decisions show noise that the pilots miss. In heavy noise they
    // read low, since they give the distance to the nearest point.
    d_noise.resize(area.rows * columns);
    for (int r = 0; (d_lanes[0].coded || d_lanes[1].coded) && r < area.rows; r++)
        for (int c = 0, at = r * columns; c < data_columns; c++, at++)
            d_noise[at] = std::max(area.noise * area.noisier[at], error[c] / area.rows);

    for (int index = 0; index < 2; index++) {
        payload_user& user = area.users[index];
        const lane& l = d_lanes[index];
        if (!user.frame)
            continue;
        for (int c = 0; c < data_columns; c++)
            user.gain[c] = {l.gain_re[c], l.gain_im[c]};
        if (!wanted[index])
            continue;
        bytes& symbols = user.frame->symbols;
        for (int r = 0; r < area.rows; r++)
            symbols.insert(symbols.end(), &l.symbols[r * columns],
                           &l.symbols[r * columns + data_columns]);
        if (user.frame->fields.harq) // Only the decisions are wanted, to count their errors.
            continue;
        user.frame->payload = user.mcs().code == mcs::uncoded
                                  ? user.codec->decode(user.mcs(), l.symbols.data())
                                  : user.codec->decode(user.mcs(), l.llrs.data(), d_noise.data());
    }
    area.set_residual(residual);
}

} // namespace gr::zcnoma::phy
