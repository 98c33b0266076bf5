// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_output.h"
#include <gnuradio/zcnoma/soft_joint_demapper.h>

namespace gr::zcnoma
{
namespace
{

class soft_joint_demapper_impl : public soft_output<soft_joint_demapper>
{
public:
    soft_joint_demapper_impl(schedule::sptr plan, double noise_power, optional_gain h11,
                             optional_gain h21, llr_method method)
        : block("zcnoma_soft_joint_demapper", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::make(0, 2, sizeof(float))),
          soft_output(std::move(plan), {0, 1}, noise_power, method)
    {
        set_h11(h11);
        set_h21(h21);
    }

    void set_h11(optional_gain h11) final { d_follower.set_gain(follower::h11, h11); }
    void set_h21(optional_gain h21) final { d_follower.set_gain(follower::h21, h21); }

private:
    std::array<gain, 2> gains(const design& d) const override { return {d.h11, d.h21}; }
};

} // namespace

soft_joint_demapper::sptr soft_joint_demapper::make(schedule::sptr design, double noise_power,
                                                    optional_gain h11, optional_gain h21,
                                                    llr_method method)
{
    return gnuradio::make_block_sptr<soft_joint_demapper_impl>(std::move(design), noise_power, h11,
                                                               h21, method);
}

} // namespace gr::zcnoma
