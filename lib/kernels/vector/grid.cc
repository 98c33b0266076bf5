// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "likelihood.h"
#include "search.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! One user in one vector of columns, row after row.
class walker
{
public:
    walker(const grid_user& user, int column)
        : gain{load<f32v>(user.gain_re + column), load<f32v>(user.gain_im + column)},
          d_user(user), d_step{load<f32v>(user.step_re + column), load<f32v>(user.step_im + column)}
    {
    }

    //! `qam`, with a gain in each lane.
    struct constellation {
        int size[2];
        static constexpr float w[2] = {1, 1};
        f32v re, im;
    };

    //! Rows must come in order, from 0.
    constellation enter(int row)
    {
        d_drift = row ? d_drift * d_step : complex_lanes{f32v{} + 1, f32v{}};
        d_rotation = d_drift * complex_lanes{f32v{} + d_user.turn[2 * row],
                                             f32v{} + d_user.turn[2 * row + 1]};
        const complex_lanes now = gain * d_rotation;
        return {{d_user.size[0], d_user.size[1]}, now.re, now.im};
    }

    //! What the gain multiplies in this row.
    complex_lanes sent(const levels& found) const
    {
        return d_rotation * complex_lanes{2 * found.on[0] - float(d_user.size[0] - 1),
                                          2 * found.on[1] - float(d_user.size[1] - 1)};
    }

    complex_lanes gain;

private:
    const grid_user& d_user;
    const complex_lanes d_step;
    complex_lanes d_drift{}, d_rotation{};
};

void narrow(i32v labels, uint8_t* symbols)
{
    for (size_t i = 0; i < lanes<i32v>; i++)
        symbols[i] = labels[i];
}

template <class Sizes>
[[gnu::flatten]] void decide_columns(const grid& job, const grid_user& tried,
                                     const grid_user& sliced, Sizes sizes, int column)
{
    walker a(tried, column), b(sliced, column);
    const auto search = [=](const auto& g, const auto& u) { return search_plane(g, sizes, u); };
    // Calls visit(index, weight, decision, a's signal, b's signal, what they leave of the sample).
    const auto pass = [&](auto visit) {
        for (int row = 0, at = column; row < job.rows; row++, at += grid_columns) {
            const complex_lanes z{load<f32v>(job.re + at), load<f32v>(job.im + at)};
            const decision best =
                decide(view<f32v>(a.enter(row), b.enter(row), f32v{} + 1), search, z.re, z.im);
            const complex_lanes xa = a.sent(best.tried), xb = b.sent(best.sliced);
            visit(at, job.weights ? job.weights[row] : 1, best, xa, xb,
                  z - a.gain * xa - b.gain * xb);
        }
    };

    // Least squares for both gains at once, pulled towards the given ones.
    f32v aa = f32v{} + tried.trust, bb = f32v{} + sliced.trust;
    complex_lanes ab{}, ea{}, eb{};
    pass([&](int, float weight, const decision&, complex_lanes xa, complex_lanes xb,
             complex_lanes rest) {
        const complex_lanes wa = xa.conj() * (f32v{} + weight), wb = xb.conj() * (f32v{} + weight);
        aa += weight * xa.norm();
        bb += weight * xb.norm();
        ab = ab + wa * xb;
        ea = ea + wa * rest;
        eb = eb + wb * rest;
    });
    const f32v scale = 1 / (aa * bb - ab.norm());
    a.gain = a.gain + (ea * bb - ab * eb) * scale;
    b.gain = b.gain + (eb * aa - ab.conj() * ea) * scale;

    f32v error{};
    pass([&](int at, float weight, const decision& best, complex_lanes, complex_lanes,
             complex_lanes rest) {
        narrow(label(best.tried, tried.size), tried.symbols + at);
        narrow(label(best.sliced, sliced.size), sliced.symbols + at);
        error += weight * rest.norm();
    });
    store(job.error + column, error);
    store(tried.gain_re + column, a.gain.re);
    store(tried.gain_im + column, a.gain.im);
    store(sliced.gain_re + column, b.gain.re);
    store(sliced.gain_im + column, b.gain.im);
}

int points(const grid_user& user) { return user.size[0] * user.size[1]; }

template <class Sizes>
[[gnu::flatten]] void soften_columns(const grid& job, const grid_user& user, const grid_user& other,
                                     Sizes sizes, int column)
{
    walker own(user, column), rest(other, column);
    llr_finder<max_log<f32v>, Sizes> find(sizes);
    llr_rows llrs{};
    const int bits = bits_of(points(user));
    for (int row = 0, at = column; row < job.rows; row++, at += grid_columns) {
        const auto tried = own.enter(row);
        auto sliced = rest.enter(row);
        // A user who does not send has one point at zero, which lies on a grid of any size.
        if (points(other) == 1)
            sliced = {{1, 1}, tried.re, tried.im};
        find(view<f32v>(tried, sliced, f32v{} + 1), points(other) == 1, load<f32v>(job.re + at),
             load<f32v>(job.im + at), llrs, 0);
        llrs.interleave(bits, user.llrs + at * bits, lanes<f32v>);
    }
}

} // namespace

void demap_grid(const grid& job)
{
    const int fewer = points(job.users[0]) > points(job.users[1]);
    const grid_user &tried = job.users[fewer], &sliced = job.users[1 - fewer];
    for (int column = 0; column < grid_columns; column += lanes<f32v>) {
        with_sizes(tried.size, [&](auto n) { decide_columns(job, tried, sliced, n, column); });
        for (int k = 0; k < 2; k++)
            if (job.users[k].llrs && points(job.users[k]) > 1)
                with_sizes(job.users[k].size, [&](auto n) {
                    soften_columns(job, job.users[k], job.users[1 - k], n, column);
                });
    }
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
