// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "fec/canceller.h"
#include "follower.h"
#include <algorithm>
#include <atomic>
#include <cstring>
#include <gnuradio/zcnoma/joint_decoder.h>
#include <numeric>

namespace gr::zcnoma
{
namespace
{

//! Both users' codewords must end together within this many symbols, which are decoded as one.
constexpr int64_t longest_span = 1 << 18;

class joint_decoder_impl : public following<joint_decoder>
{
public:
    joint_decoder_impl(schedule::sptr plan, std::array<int, 2> k, std::array<int, 2> n)
        : block("zcnoma_joint_decoder", io_signature::make(1, 1, sizeof(gr_complex)),
                io_signature::makev(0, 3, {1, 1, sizeof(gr_complex)})),
          following(std::move(plan)), d_k(k), d_n(n)
    {
        const design first = d_follower.latest();
        require(first.h11 != 0.0, "design", "must have S1");
        for (int user = 0; user < 2; user++) {
            ldpc_code(k[user], n[user]); // throws for bad sizes, before they are divided by
            d_canceller.users[user].pam = first.users[user].pam;
            if (has_points(first)) { // QAM then has one scale for I and Q.
                user_scaling unscaled = first.users[user];
                unscaled.w = {1, 1}, unscaled.phase = 0;
                d_canceller.users[user].points = received_points(unscaled, 1).all();
            }
            d_bits[user] = __builtin_ctz(first.users[user].pam[0] * first.users[user].pam[1]);
            d_span = std::lcm(d_span, n[user] / std::gcd(n[user], d_bits[user]));
        }
        require(d_span <= longest_span, "n",
                "must let both users' codewords end together within 262144 symbols");
        const int size =
            (d_span + kernels::soft_multiple - 1) / kernels::soft_multiple * kernels::soft_multiple;
        d_canceller.resize(size);
        d_canceller.noise.assign(size, 1);
        for (int user = 0; user < 2; user++) {
            std::vector<uint32_t> places(d_span * d_bits[user]);
            for (size_t i = 0; i < places.size(); i++)
                places[i] = i % d_bits[user] * size + i / d_bits[user];
            d_canceller.users[user].code =
                &d_codes[user].emplace(k[user], n[user], places, d_bits[user] * size);
        }
    }

    void set_noise_power(double noise_power) final
    {
        d_noise_power = checked_noise_power(noise_power);
    }

    void set_h11(optional_gain h11) final { d_follower.set_gain(follower::h11, h11); }
    void set_h21(optional_gain h21) final { d_follower.set_gain(follower::h21, h21); }

    bool start() override
    {
        if (nitems_read(0) == 0) {
            d_filled = 0;
            d_waiting = {};
            d_tags.clear();
        }
        return following::start();
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = !any_waiting(); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!any_waiting()) {
            const auto take = [&](const design& d, int at, int count) {
                add(d, static_cast<const gr_complex*>(in[0]) + at, count);
            };
            const int wanted = std::min<int>(available[0], d_span - d_filled);
            const int64_t before = d_filled;
            const int taken = d_follower.for_runs(nitems_read(0), wanted, take);
            for (tag_t& tag : next_tags(taken)) {
                tag.offset = before + (tag.offset - nitems_read(0));
                d_tags.push_back(tag);
            }
            consume_each(taken);
            if (d_filled == d_span) {
                decode(out.size());
                release_tags(out.size());
            }
        }
        for (size_t port = 0; port < out.size(); port++) {
            bytes& waiting = d_waiting[port];
            const size_t item = output_signature()->sizeof_stream_item(port);
            const size_t size = std::min(room * item, waiting.size());
            std::copy_n(waiting.begin(), size, static_cast<uint8_t*>(out[port]));
            waiting.erase(waiting.begin(), waiting.begin() + size);
            produce(port, size / item);
        }
        return WORK_CALLED_PRODUCE;
    }

private:
    bool any_waiting() const
    {
        return std::any_of(d_waiting.begin(), d_waiting.end(), [](auto& w) { return !w.empty(); });
    }

    void add(const design& d, const gr_complex* z, int count)
    {
        const auto fill = [&](canceller::plane& plane, double value) {
            std::fill_n(&plane[d_filled], count, value);
        };
        for (int i = 0; i < count; i++)
            d_canceller.re[d_filled + i] = z[i].real(), d_canceller.im[d_filled + i] = z[i].imag();
        fill(d_canceller.noise, d_noise_power);
        for (int user = 0; user < 2; user++) {
            const auto& [on_i, on_q] = d.users[user].w;
            const double unit = on_i > 0 ? on_i : on_q;
            const gain g = (user ? d.h21 : d.h11) * std::polar(unit, d.users[user].phase);
            fill(d_canceller.users[user].re, g.real());
            fill(d_canceller.users[user].im, g.imag());
            fill(d_canceller.users[user].aspect, unit > 0 ? on_q / unit : 1);
        }
        d_filled += count;
    }

    void decode(size_t outputs)
    {
        const bool with_rest = outputs > 2;
        d_canceller.decode({true, true});
        d_filled = 0;
        for (size_t user = 0; user < std::min<size_t>(outputs, 2); user++)
            d_waiting[user] = d_codes[user]->bits();
        d_waiting[2].resize(with_rest ? d_span * sizeof(gr_complex) : 0);
        for (int i = 0; with_rest && i < d_span; i++)
            std::memcpy(&d_waiting[2][i * sizeof(gr_complex)],
                        d_canceller.without(d_canceller.first(), i).data(), sizeof(gr_complex));
    }

    //! The message bit that is as far into the span as this symbol.
    int64_t bit_at(int user, int64_t symbol) const
    {
        const int64_t k = d_k[user], n = d_n[user], bits = d_bits[user], code_bit = symbol * bits;
        // A codeword may start inside a symbol, and Pack K Bits then rounds its tag either way.
        const int64_t codeword = (code_bit + n / 2) / n;
        if (std::abs(code_bit - codeword * n) < bits)
            return codeword * k;
        return (code_bit * k + n / 2) / n;
    }

    void release_tags(size_t outputs)
    {
        for (const tag_t& held : d_tags)
            for (size_t port = 0; port < outputs; port++) {
                const bool rest = port == 2;
                if (!user_tags::concerns(held, rest ? 1 - d_canceller.first() : port))
                    continue;
                tag_t tag = rest ? held : user_tags::unmarked(held);
                tag.offset =
                    nitems_written(port) + (rest ? held.offset : bit_at(port, held.offset));
                add_item_tag(port, tag);
            }
        d_tags.clear();
    }

    const std::array<int, 2> d_k, d_n;
    std::array<int, 2> d_bits; //!< per symbol
    std::vector<tag_t> d_tags; //!< with offsets from the start of the span
    thread_pool d_one_thread;
    canceller d_canceller{d_one_thread};
    std::array<std::optional<codewords>, 2> d_codes;
    std::atomic<double> d_noise_power = 1;
    int64_t d_span = 1, d_filled = 0; //!< symbols
    std::array<bytes, 3> d_waiting;   //!< for each output
};

} // namespace

joint_decoder::sptr joint_decoder::make(schedule::sptr design, double noise_power,
                                        std::array<int, 2> k, std::array<int, 2> n,
                                        optional_gain h11, optional_gain h21)
{
    const auto made = gnuradio::make_block_sptr<joint_decoder_impl>(std::move(design), k, n);
    made->set_noise_power(noise_power);
    made->set_h11(h11);
    made->set_h21(h21);
    return made;
}

} // namespace gr::zcnoma
