// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_output.h"
#include <gnuradio/zcnoma/soft_demapper.h>

namespace gr::zcnoma
{
namespace
{

class soft_demapper_impl : public soft_output<soft_demapper>
{
public:
    soft_demapper_impl(schedule::sptr plan, double noise_power, optional_gain h22,
                       llr_method method)
        : block("zcnoma_soft_demapper", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(0, 1, sizeof(float))),
          soft_output(std::move(plan), {1}, noise_power, method)
    {
        set_h22(h22);
    }

    void set_h22(optional_gain h22) final { d_follower.set_gain(follower::h22, h22); }

private:
    std::array<gain, 2> gains(const design& d) const override
    {
        return {d.downlink ? d.h22 : 0, d.h22};
    }
};

} // namespace

soft_demapper::sptr soft_demapper::make(schedule::sptr design, double noise_power,
                                        optional_gain h22, llr_method method)
{
    return gnuradio::make_block_sptr<soft_demapper_impl>(std::move(design), noise_power, h22,
                                                         method);
}

} // namespace gr::zcnoma
