// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/ldpc.h"
#include <climits>

namespace gr::zcnoma
{

//! The LDPC code of 3GPP TS 38.212 for one code block: base graph by clause 7.2.2, lifting and
//! filler bits by 5.2.2, redundancy version 0, no CRC and no interleaver. Bits are one to a byte.
//! It is cheap to make and to copy, and threads may share one.
class ldpc_code
{
public:
    //! k bits in n, at a rate from 1/5 to 11/12. Throws std::invalid_argument with the cause.
    ldpc_code(int k, int n, const kernels::table& path = kernels::selected());

    //! For incremental redundancy: the first `n` bits of this base graph's circular buffer (clause
    //! 5.4.2.1), or all of it if it is shorter. A larger `n` gives the same bits, and more.
    static ldpc_code mother(int k, bool second_graph, int n = INT_MAX);

    static constexpr int shortest_message = 12;
    static int longest_message(double rate);

    //! Clause 7.2.2.
    static bool prefers_second_graph(int k, double rate);

    int k() const { return d_k; }
    int n() const { return d_n; }

    //! The core parity bits, from which all others are made, as far as they are sent. They follow
    //! the part of the message that is sent.
    struct span {
        int begin, end;
    };
    span core_parity() const;

    //! Only the lowest bit of each byte counts.
    void encode(const uint8_t* bits, uint8_t* codeword) const;

    struct outcome {
        bool valid; //!< all parity checks hold, and no bit of the message is a toss-up
        int iterations;
    };

    //! \param llrs ln P(1)/P(0), at their true scale; NaN counts as 0
    //! \param bits the best guess, valid or not
    outcome decode(const float* llrs, int most_iterations, uint8_t* bits) const;

    //! The same, from the bytes that the kernel ldpc_quantise makes of LLRs.
    //! \param word is replaced by what the code says of each bit: certainty if the result is valid,
    //!        or else the posterior belief minus the input. Times `extrinsic_unit`, those are LLRs.
    outcome decode_soft(int8_t* word, int most_iterations, uint8_t* bits) const;

    //! A decoder that has failed overstates its beliefs. 0.87 of them fits their counted errors.
    static constexpr float extrinsic_unit = -0.87f / kernels::ldpc_steps_per_nat;

    //! Makes decode() use all its iterations on a block that shows no progress, for measurements.
    void never_give_up() { d_may_give_up = false; }

private:
    ldpc_code(int k, int n, const kernels::ldpc_graph& graph);

    template <class Visit>
    void for_each_run(Visit visit) const;
    kernels::ldpc_outcome attempt(kernels::ldpc_effort effort) const;
    outcome decode_received(int most_iterations, uint8_t* bits, int8_t* extrinsic) const;

    int d_k, d_n;
    bool d_may_give_up = true;
    const kernels::table* d_path;
    kernels::ldpc_graph d_graph;
};

} // namespace gr::zcnoma
