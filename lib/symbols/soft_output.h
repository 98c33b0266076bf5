// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "checks.h"
#include "follower.h"
#include "kernels/dispatch.h"
#include <algorithm>
#include <atomic>
#include <gnuradio/zcnoma/llr_method.h>

namespace gr::zcnoma
{

//! What the soft demappers share: one output of LLRs per user, each at its own rate.
template <class Block>
class soft_output : public following<Block>
{
public:
    void set_noise_power(double noise_power) final
    {
        d_noise_power = checked_noise_power(noise_power);
    }

    void set_method(llr_method method) final { d_method = method; }

    void forecast(int room, gr_vector_int& needed) override
    {
        needed[0] = std::max(1, room / this->interpolation());
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const uint64_t first = this->nitems_read(0);
        const auto demap = [&](const design& d, int at, int count) {
            const auto h = gains(d);
            const bool exact = d_method == llr_method::exact;
            const float* z = static_cast<const float*>(in[0]) + 2 * at;
            for (size_t port = 0; port < out.size(); port++) {
                float* llrs = static_cast<float*>(out[port]) + at * d_bits[port];
                const int own = d_users[port], other = 1 - own;
                const kernels::qam grid = constellation(d.users[own], h[own]);
                if (grid.size[0] * grid.size[1] == 1)
                    std::fill_n(llrs, count * d_bits[port], 0.f);
                else if (has_points(d))
                    d_kernels.point_llrs(received_points(d.users[own], h[own]),
                                         received_points(d.users[other], h[other]), d_noise_power,
                                         exact, z, llrs, count);
                else
                    d_kernels.llrs(grid, constellation(d.users[other], h[other]), d_noise_power,
                                   exact, z, llrs, count);
            }
        };
        const int n = this->d_follower.for_runs(
            first, std::min(available[0], room / this->interpolation()), demap);

        for (size_t port = 0; port < out.size(); port++) {
            this->deliver_tags(n, d_users[port], port, d_bits[port]);
            this->produce(port, n * d_bits[port]);
        }
        this->consume_each(n);
        return block::WORK_CALLED_PRODUCE;
    }

protected:
    //! \param users the index of each output's user
    soft_output(schedule::sptr plan, std::initializer_list<int> users, double noise_power,
                llr_method method)
        : following<Block>(std::move(plan)), d_users(users), d_method(method)
    {
        set_noise_power(noise_power);
        for (const int user : users) {
            const auto pam = this->d_follower.latest().users[user].pam;
            d_bits.push_back(__builtin_ctz(pam[0] * pam[1]));
        }
        this->set_interpolation(*std::max_element(d_bits.begin(), d_bits.end()));
    }

    //! With which S1 and S2 reach this receiver.
    virtual std::array<gain, 2> gains(const design& d) const = 0;

private:
    const kernels::table& d_kernels = kernels::selected();
    const std::vector<int> d_users; //!< of each output
    std::vector<int> d_bits;        //!< per symbol, on each output
    std::atomic<double> d_noise_power;
    std::atomic<llr_method> d_method;
};

} // namespace gr::zcnoma
