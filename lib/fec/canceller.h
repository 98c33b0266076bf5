// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codewords.h"
#include "kernels/dispatch.h"
#include <array>
#include <complex>
#include <functional>

namespace gr::zcnoma
{

/*!
 * Decodes the codewords of one user, or of two whose symbols add up.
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
        plane llrs, priors;               //!< [bit][sample]: into the decoder, and out of it
        plane mean_re, mean_im, variance; //!< of s_I + j aspect s_Q
    };

    //! To a multiple of kernels::soft_multiple. Samples beyond the codewords may hold anything.
    void resize(size_t samples);

    /*!
     * \param wanted whose codewords are to be decoded; the other's are only a means to that
     * \param refine may improve the gains and the noise. It is called once at most one user is
     *        unknown, with the moments of both up to date.
     */
    void decode(std::array<bool, 2> wanted, const std::function<void()>& refine = {});

    //! The user that was cancelled first or, if none was, tried first.
    int first() const { return d_first; }

    //! A sample less one user's mean signal.
    std::array<float, 2> without(int user, size_t at) const;

    plane re, im, noise;
    std::array<user, 2> users;

private:
    kernels::soft_samples samples() const;
    kernels::soft_user view(int index, bool with_priors);
    bool is_open(int index) const { return users[index].code && users[index].code->failed(); }
    int stronger() const;
    void demap(int index);
    void update_moments(int index);

    const kernels::table& d_kernels = kernels::selected();
    std::array<float, 2> d_sureness{}; //!< of each user's decoder
    int d_first = 0;
};

} // namespace gr::zcnoma
