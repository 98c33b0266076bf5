// SPDX-License-Identifier: GPL-3.0-or-later
#include "discard.h"
#include "follower.h"
#include "kernels/dispatch.h"
#include <gnuradio/zcnoma/joint_demapper.h>

namespace gr::zcnoma
{
namespace
{

class joint_demapper_impl : public following<joint_demapper>
{
public:
    joint_demapper_impl(schedule::sptr plan, optional_gain h11, optional_gain h21)
        : sync_block("zcnoma_joint_demapper", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 2, sizeof(uint8_t))),
          following(std::move(plan))
    {
        set_h11(h11);
        set_h21(h21);
    }

    void set_h11(optional_gain h11) final { d_follower.set_gain(follower::h11, h11); }
    void set_h21(optional_gain h21) final { d_follower.set_gain(follower::h21, h21); }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto demap = [&](const design& d, int at, int count) {
            const float* z = static_cast<const float*>(in[0]) + 2 * at;
            uint8_t* of_s1 = d_of_s1.unless_connected(out, 0, at, count);
            uint8_t* of_s2 = d_of_s2.unless_connected(out, 1, at, count);
            if (has_points(d))
                d_kernels.detect_points(received_points(d.users[0], d.h11),
                                        received_points(d.users[1], d.h21), z, of_s1, of_s2, count);
            else
                d_kernels.detect_pair(constellation(d.users[0], d.h11),
                                      constellation(d.users[1], d.h21), z, of_s1, of_s2, count);
        };
        const int done = d_follower.for_runs(nitems_read(0), n, demap);
        for (size_t user = 0; user < out.size(); user++)
            deliver_tags(done, user, user);
        return done;
    }

private:
    const kernels::table& d_kernels = kernels::selected();
    discard<uint8_t> d_of_s1, d_of_s2;
};

} // namespace

joint_demapper::sptr joint_demapper::make(schedule::sptr design, optional_gain h11,
                                          optional_gain h21)
{
    return gnuradio::make_block_sptr<joint_demapper_impl>(std::move(design), h11, h21);
}

} // namespace gr::zcnoma
