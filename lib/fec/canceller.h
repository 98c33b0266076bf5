// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codewords.h"
#include "effort.h"
#include "kernels/dispatch.h"
#include <array>
#include <complex>
#include <functional>

namespace gr::zcnoma
{

/*!
 * Codeword-level SIC: decodes the codewords of one user, or of two whose symbols add up.
 *
 * It decodes whichever user it can, takes that user's signal away, and decodes the other. While
 * neither decodes, each decoder's soft output sharpens the other's input.
 */
class canceller
{
public:
    using plane = std::vector<float>; //!< a value for each sample

    struct user {
        // Given. The points are (re + j im) (s_I + j aspect s_Q).
        codewords* code = nullptr; //!< null for a user who does not send
        std::array<int, 2> pam{1, 1};
        plane re, im, aspect;
        //! For both users or neither: what stands for s_I + j aspect s_Q, indexed by symbol.
        std::vector<std::complex<double>> points;

        // Found.
        std::vector<int8_t> beliefs;      //!< [bit][sample]: the decoder's input; negative for a 1
        plane mean_re, mean_im, variance; //!< of s_I + j aspect s_Q
    };

    explicit canceller(thread_pool& threads) : d_threads(threads) {}

    //! To a multiple of kernels::soft_multiple. Samples beyond the codewords may hold anything.
    void resize(size_t samples);

    /*!
     * \param wanted whose codewords are to be decoded; the other's are only a means to that
     * \param refine may improve the gains and the noise. It is called once at most one user is
     *        unknown, with the moments of both up to date.
     */
    void decode(std::array<bool, 2> wanted, decoding_effort effort = {},
                const std::function<void()>& refine = {});

    //! The user that was cancelled first or, if none was, tried first.
    int first() const { return d_first; }

    //! A sample less one user's mean signal.
    std::array<float, 2> without(int user, size_t at) const;

    //! A user from one sample on, as the kernels want it, but with no LLRs or priors.
    kernels::soft_user view(int index, size_t at = 0);

    plane re, im, noise;
    std::array<user, 2> users;

private:
    template <class Work>
    void for_tiles(Work work);
    void read_priors(int index, size_t at, size_t count, float* priors) const;
    bool is_open(int index) const { return users[index].code && users[index].code->failed(); }
    int stronger() const;
    void demap(int index);
    void estimate_alone(int index);
    void update_moments(int index);

    thread_pool& d_threads;
    const kernels::table& d_kernels = kernels::selected();
    std::array<float, 2> d_sureness{}; //!< of each user's decoder
    int d_first = 0;
};

} // namespace gr::zcnoma
