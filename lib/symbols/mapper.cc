// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "follower.h"
#include "kernels/dispatch.h"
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
                     io_signature::make(1, 1, sizeof(gr_complex))),
          following(std::move(plan)), d_user(user)
    {
        require(user == 1 || user == 2, "user", "must be 1 or 2");
    }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return d_follower.for_runs(nitems_read(0), n, [&](const design& d, int at, int count) {
            d_kernels.map(constellation(d.users[d_user - 1], 1),
                          static_cast<const uint8_t*>(in[0]) + at,
                          static_cast<float*>(out[0]) + 2 * at, count);
        });
    }

private:
    const kernels::table& d_kernels = kernels::selected();
    const int d_user;
};

} // namespace

mapper::sptr mapper::make(schedule::sptr design, int user)
{
    return gnuradio::make_block_sptr<mapper_impl>(std::move(design), user);
}

} // namespace gr::zcnoma
