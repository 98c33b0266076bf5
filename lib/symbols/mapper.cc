// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "discard.h"
#include "follower.h"
#include "hold_up.h"
#include "kernels/dispatch.h"
#include <algorithm>
#include <gnuradio/zcnoma/mapper.h>

namespace gr::zcnoma
{
namespace
{

class mapper_impl : public following<mapper>
{
public:
    mapper_impl(schedule::sptr plan, int user)
        : sync_block("zcnoma_mapper", io_signature::make(1, 1, sizeof(uint8_t)),
                     io_signature::make(0, 1, sizeof(gr_complex))),
          following(std::move(plan)), d_user(user), d_hold_up(user - 1)
    {
        require(user == 1 || user == 2, "user", "must be 1 or 2");
    }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto map = [&](const design& d, int at, int count) {
            const user_scaling& user = d.users[d_user - 1];
            const uint8_t* symbols = static_cast<const uint8_t*>(in[0]) + at;
            float* x = d_unused.unless_connected(out, 0, 2 * at, 2 * count);
            if (!user.points)
                return d_kernels.map(constellation(user, 1), symbols, x, count);
            const received_points sent(user, 1);
            const std::vector<gr_complex> points(sent.all().begin(), sent.all().end());
            std::transform(symbols, symbols + count, reinterpret_cast<gr_complex*>(x),
                           [&, mask = points.size() - 1](uint8_t s) { return points[s & mask]; });
        };
        const int done = d_follower.for_runs(nitems_read(0), n, map);
        if (done < n)
            d_hold_up.set(nitems_read(0) + done);
        else
            d_hold_up.clear();
        if (!out.empty())
            for (const tag_t& tag : next_tags(done))
                add_item_tag(0, user_tags::marked(tag, d_user - 1));
        return done;
    }

    bool stop() override
    {
        d_hold_up.clear();
        return following::stop();
    }

private:
    const kernels::table& d_kernels = kernels::selected();
    const int d_user;
    hold_up d_hold_up;
    discard<float> d_unused;
};

} // namespace

mapper::sptr mapper::make(schedule::sptr design, int user)
{
    return gnuradio::make_block_sptr<mapper_impl>(std::move(design), user);
}

} // namespace gr::zcnoma
