// SPDX-License-Identifier: GPL-3.0-or-later
#include "discard.h"
#include "follower.h"
#include "kernels/dispatch.h"
#include <gnuradio/zcnoma/demapper.h>

namespace gr::zcnoma
{
namespace
{

class demapper_impl : public following<demapper>
{
public:
    demapper_impl(schedule::sptr plan, optional_gain h22)
        : sync_block("zcnoma_demapper", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 1, sizeof(uint8_t))),
          following(std::move(plan))
    {
        set_h22(h22);
    }

    void set_h22(optional_gain h22) final { d_follower.set_gain(follower::h22, h22); }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto demap = [&](const design& d, int at, int count) {
            const auto own = constellation(d.users[1], d.h22);
            const float* z = static_cast<const float*>(in[0]) + 2 * at;
            uint8_t* symbols = d_of_s2.unless_connected(out, 0, at, count);
            if (d.downlink ? has_points(d) : bool(d.users[1].points))
                d_kernels.detect_points(received_points(d.users[0], d.downlink ? d.h22 : 0),
                                        received_points(d.users[1], d.h22), z,
                                        d_of_s1.room_for(count), symbols, count);
            else if (d.downlink)
                d_kernels.detect_pair(constellation(d.users[0], d.h22), own, z,
                                      d_of_s1.room_for(count), symbols, count);
            else
                d_kernels.detect(own, z, symbols, count);
        };
        const int done = d_follower.for_runs(nitems_read(0), n, demap);
        if (!out.empty())
            deliver_tags(done, 1, 0);
        return done;
    }

private:
    const kernels::table& d_kernels = kernels::selected();
    discard<uint8_t> d_of_s1, d_of_s2;
};

} // namespace

demapper::sptr demapper::make(schedule::sptr design, optional_gain h22)
{
    return gnuradio::make_block_sptr<demapper_impl>(std::move(design), h22);
}

} // namespace gr::zcnoma
