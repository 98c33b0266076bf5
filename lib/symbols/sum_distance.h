// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/zcnoma/design.h>

namespace gr::zcnoma
{

/*!
 * The least |a - z b| over two sets of complex numbers, each of which holds -x with x.
 *
 * With the differences between each user's points as the sets, that is the least distance between
 * two sums that differ in both symbols, where S2 arrives z times as strong as S1. The design is
 * Python's; this is its inner loop, which visits only the pairs of about equal magnitude.
 */
class ZCNOMA_API sum_distance
{
public:
    //! Each set is given by one of every x and -x.
    sum_distance(const std::vector<gain>& a, const std::vector<gain>& b);

    //! At z, or `cap` if that is less.
    double at(gain z, double cap) const;

    //! The same for the worst angle of a z of this magnitude.
    double at_worst_angle(double ratio, double cap) const;

    //! The same for the best of `angles` from 0 to pi, and that angle.
    std::pair<double, double> at_best_angle(double ratio, double cap, int angles) const;

private:
    struct polar {
        double size, angle;
    };

    template <class Visit>
    void near_pairs(double ratio, const double& reach, Visit visit) const;

    std::vector<polar> d_a, d_b; //!< by size
};

} // namespace gr::zcnoma
