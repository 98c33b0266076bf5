// SPDX-License-Identifier: GPL-3.0-or-later
#include "fader.h"
#include "phy/ofdm.h"
#include <algorithm>
#include <gnuradio/sync_block.h>

namespace gr::zcnoma
{
namespace
{

//! A straight line across this much of a path's turn, in cycles, stays 86 dB from the arc.
constexpr double longest_chord = 0.003;
constexpr double longest_span = 4096; // samples

class fader : public sync_block
{
public:
    fader(const std::vector<gr_complexd>& gains, const std::vector<double>& shifts)
        : sync_block("zcnoma_fader", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_paths(gains)
    {
        double fastest = longest_chord / longest_span;
        for (double shift : shifts)
            fastest = std::max(fastest, std::abs(shift));
        d_done = d_span = std::max(1.0, longest_chord / fastest);
        for (size_t path = 0; path < gains.size(); path++) {
            d_turns.push_back(std::polar(1.0, phy::two_pi * shifts.at(path) * d_span));
            d_to += gr_complex(gains[path]);
        }
    }

    int work(int n, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const gr_complex* input = static_cast<const gr_complex*>(in[0]);
        gr_complex* output = static_cast<gr_complex*>(out[0]);
        for (int i = 0; i < n; i++) {
            if (d_done == d_span)
                next_span();
            output[i] = input[i] * (d_from + d_slope * float(d_done++));
        }
        return n;
    }

private:
    void next_span()
    {
        gr_complexd sum = 0;
        for (size_t path = 0; path < d_paths.size(); path++)
            sum += d_paths[path] *= d_turns[path];
        d_from = d_to;
        d_to = gr_complex(sum);
        d_slope = (d_to - d_from) / float(d_span);
        d_done = 0;
    }

    std::vector<gr_complexd> d_paths, d_turns;
    gr_complex d_from = 0, d_to = 0, d_slope = 0;
    int d_span, d_done;
};

} // namespace

block_sptr make_fader(const std::vector<gr_complexd>& gains, const std::vector<double>& shifts)
{
    return gnuradio::make_block_sptr<fader>(gains, shifts);
}

} // namespace gr::zcnoma
