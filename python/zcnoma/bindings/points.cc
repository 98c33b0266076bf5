// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels for tables of points, without their blocks: for designs, rates and studies.
#include "bindings.h"
#include "kernels/dispatch.h"
#include "symbols/sum_distance.h"

using namespace gr::zcnoma;

namespace
{

kernels::point_set set_of(const array<gain>& points)
{
    const size_t n = points.size();
    if (n < 1 || n > 256 || (n & (n - 1)))
        throw std::invalid_argument("a table must have 1, 2, 4, ... 256 points");
    return {int(n), reinterpret_cast<const double*>(points.data())};
}

} // namespace

void bind_points(py::module_& m)
{
    py::class_<sum_distance>(m, "SumDistance")
        .def(py::init([](const array<gain>& a, const array<gain>& b) {
                 return sum_distance(to_vector(a), to_vector(b));
             }),
             "a"_a, "b"_a)
        .def("at", &sum_distance::at, "z"_a, "cap"_a)
        .def("at_worst_angle", &sum_distance::at_worst_angle, "ratio"_a, "cap"_a)
        .def("at_best_angle", &sum_distance::at_best_angle, "ratio"_a, "cap"_a, "angles"_a);

    m.def(
        "detect_points",
        [](const array<gain>& a, const array<gain>& b, const array<gr_complex>& z) {
            std::vector<uint8_t> of_a(z.size()), of_b(z.size());
            kernels::selected().detect_points(set_of(a), set_of(b),
                                              reinterpret_cast<const float*>(z.data()), of_a.data(),
                                              of_b.data(), z.size());
            return std::pair(to_array(of_a), to_array(of_b));
        },
        "a"_a, "b"_a, "z"_a);

    m.def(
        "point_llrs",
        [](const array<gain>& own, const array<gain>& other, double noise_power,
           const array<gr_complex>& z) {
            std::vector<float> llrs(z.size() * __builtin_ctz(set_of(own).size));
            kernels::selected().point_llrs(set_of(own), set_of(other), noise_power, true,
                                           reinterpret_cast<const float*>(z.data()), llrs.data(),
                                           z.size());
            return to_array(llrs);
        },
        "own"_a, "other"_a, "noise_power"_a, "z"_a);
}
