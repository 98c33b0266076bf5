// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

// Plain data only: this header is compiled under several instruction sets, and an inline function
// from it could be linked into a path that the CPU cannot run. Complex samples are interleaved
// floats.
namespace gr::zcnoma::kernels
{

//! A rectangular QAM constellation: points (re + j im) (w[0] s_I + j w[1] s_Q).
struct qam {
    int size[2]; //!< PAM sizes on I and Q; {1, 1} is a user who does not send
    double w[2];
    double re, im;
};

//! Any constellation: `size` points, a power of two up to 256, interleaved and indexed by symbol.
struct point_set {
    int size; //!< 1 for a user who does not send
    const double* points;
};

//! The Z-channel for one run of samples; gains are {re, im}.
struct channel_state {
    float h11[2], h21[2], h22[2];
    float noise_rms[2]; //!< sqrt(E|n|^2) at D1 and D2
    uint64_t seed;
};

//! Columns of a grid: a multiple of every vector length.
constexpr int grid_columns = 96, most_grid_rows = 100;

//! One user in a grid. Its gain at (row, column) is gain[column] step[column]^row turn[row].
struct grid_user {
    int size[2];              //!< PAM sizes; {1, 1} is a user who does not send
    float *gain_re, *gain_im; //!< on the integer levels; refined in place
    const float *step_re, *step_im;
    const float* turn; //!< interleaved
    float trust;       //!< the weight of the given gain, as an energy of levels
    uint8_t* symbols;  //!< out: [row][column]
    float* llrs;       //!< out, or null: [row][column][bit], max-log and times the noise power
};

//! OFDM symbols (rows) by subcarriers (columns), with a channel of their own in each column.
struct grid {
    const float *re, *im;
    int rows;
    grid_user users[2];
    float* error;         //!< out: each column's summed squared distance to the decided points
    const float* weights; //!< of each row in that sum and in the fit of the gains; null for all 1
};

struct ldpc_graph; // these are in ldpc.h
struct ldpc_memory;
struct ldpc_effort;
struct ldpc_outcome;

//! Samples with a noise power each. Their number is a multiple of soft_multiple.
struct soft_samples {
    size_t n;
    const float *re, *im, *noise;
};

constexpr size_t soft_multiple = 16;

//! One user in soft_samples: the points (re + j im) (s_I + j aspect s_Q), with a gain per sample.
struct soft_user {
    int size[2]; //!< PAM sizes; {1, 1} is a user who does not send
    const float *re, *im, *aspect;
    float* llrs;                         //!< [bit][sample]
    const float* priors;                 //!< LLRs like those, or null
    float *mean_re, *mean_im, *variance; //!< of s_I + j aspect s_Q
};

//! What is left of a grid's samples once both users' mean signals are taken away.
struct residual_sums {
    //! The rest's parts along and across one user's signal, and that signal's energy. `along` has
    //! the user's own variance taken off, which would otherwise pass for a larger gain.
    template <int Size>
    struct fit {
        float along[Size], across[Size], known[Size];
    };

    fit<grid_columns> by_column[2];
    fit<most_grid_rows> by_row[2];
    float doubt; //!< the energy of the users' variances
    float power; //!< the rest's expected energy, which includes that
};

//! Every kernel, compiled for one instruction set.
struct table {
    const char* name;

    //! Symbols to samples. Bits above the constellation's are ignored.
    void (*map)(const qam& user, const uint8_t* symbols, float* x, size_t n);

    //! The pair of symbols whose sum lies nearest to each sample.
    void (*detect_pair)(const qam& user1, const qam& user2, const float* z, uint8_t* symbols1,
                        uint8_t* symbols2, size_t n);

    //! The symbol nearest to each sample.
    void (*detect)(const qam& user, const float* z, uint8_t* symbols, size_t n);

    //! The LLRs of `user`, whose points add to those of `other`; exact, or else max-log.
    void (*llrs)(const qam& user, const qam& other, double noise_power, bool exact, const float* z,
                 float* out, size_t n);

    //! Joint ML decisions over a grid, after fitting the gains to a first round of them.
    void (*demap_grid)(const grid& job);

    //! Writes own.llrs, summing over the other user's points with their priors.
    void (*joint_llrs)(const soft_samples& z, const soft_user& own, const soft_user& other);

    //! Writes own's LLRs and moments, unless they are null. The other user's mean is taken
    //! away, and its variance counts as noise.
    void (*lone_llrs)(const soft_samples& z, const soft_user& own, const soft_user& other);

    //! Writes a user's moments, from its priors alone.
    void (*moments)(const soft_user& user, size_t n);

    //! Gains and noise. The noise depends on the seed and on `first` + index alone.
    void (*channel)(const channel_state& state, uint64_t first, const float* x1, const float* x2,
                    float* z1, float* z2, size_t n);

    //! Complex samples through real taps: out[i] is the sum of taps[t] in[i + t].
    void (*filter)(const float* taps, size_t count, const float* in, float* out, size_t n);

    //! Fills in the parity columns of `word`, which has one bit to a byte.
    void (*ldpc_encode)(const ldpc_graph& graph, ldpc_memory& memory, uint8_t* word);

    //! LLRs to the decoder's beliefs. NaN becomes 0.
    void (*ldpc_quantise)(const float* llrs, int8_t* beliefs, size_t n);

    //! Replaces the channel's beliefs in all bits of the graph by the posterior ones.
    ldpc_outcome (*ldpc_decode)(const ldpc_graph& graph, ldpc_memory& memory, ldpc_effort effort,
                                int8_t* beliefs);

    //! As detect_pair and llrs, for any points.
    void (*detect_points)(point_set user1, point_set user2, const float* z, uint8_t* symbols1,
                          uint8_t* symbols2, size_t n);
    void (*point_llrs)(point_set user, point_set other, double noise_power, bool exact,
                       const float* z, float* out, size_t n);

    //! As joint_llrs, or with `subtract` as lone_llrs. The points stand for the users' levels.
    void (*point_beliefs)(const soft_samples& z, const soft_user& own, point_set own_points,
                          const soft_user& other, point_set other_points, bool subtract);

    //! As moments.
    void (*point_moments)(const soft_user& user, point_set points, size_t n);

    //! The noise that `channel` adds at D1, with a power of 1.
    void (*noise)(uint64_t seed, uint64_t first, float* out, size_t n);

    //! For each of `n` runs of soft_multiple samples: the sum of x[i + lag] conj(x[i]), and the
    //! energy.
    void (*autocorrelate)(const float* x, size_t lag, float* products, float* energies, size_t n);

    //! Fills a grid with gain[column] step[column]^row turn[row]. Those three are interleaved.
    void (*spread_gains)(const float* gain, const float* step, const float* turn, int rows,
                         float* re, float* im);

    //! Over the rows of a grid. Here z.noise is each sample's weight.
    void (*sum_residual)(const soft_samples& z, const soft_user (&users)[2], residual_sums& sums);
};

} // namespace gr::zcnoma::kernels
