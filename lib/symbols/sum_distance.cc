// SPDX-License-Identifier: GPL-3.0-or-later
#include "sum_distance.h"
#include <algorithm>

namespace gr::zcnoma
{

sum_distance::sum_distance(const std::vector<gain>& a, const std::vector<gain>& b)
{
    for (const auto& [given, kept] : {std::pair(&a, &d_a), std::pair(&b, &d_b)}) {
        for (const gain x : *given)
            kept->push_back({std::abs(x), std::arg(x)});
        std::sort(kept->begin(), kept->end(), [](polar x, polar y) { return x.size < y.size; });
    }
}

//! Calls visit(gap, product, angle) wherever the magnitudes of a and z b are within `reach`, which
//! may shrink meanwhile. Then |a - z b|^2 = gap^2 + 4 product sin^2((angle - arg z) / 2).
template <class Visit>
void sum_distance::near_pairs(double ratio, const double& reach, Visit visit) const
{
    auto first = d_a.begin();
    for (const polar b : d_b) {
        const double size = ratio * b.size;
        while (first != d_a.end() && first->size <= size - reach)
            ++first;
        for (auto a = first; a != d_a.end() && a->size < size + reach; ++a)
            visit(a->size - size, a->size * size, a->angle - b.angle);
    }
}

double sum_distance::at(gain z, double cap) const
{
    near_pairs(std::abs(z), cap, [&, turn = std::arg(z)](double gap, double product, double angle) {
        const double apart = angle - turn - M_PI * std::nearbyint((angle - turn) / M_PI);
        if (product * apart * apart < 2 * cap * cap) // Otherwise the sine cannot be small enough.
            cap = std::min(cap, std::hypot(gap, 2 * std::sqrt(product) * std::sin(apart / 2)));
    });
    return cap;
}

double sum_distance::at_worst_angle(double ratio, double cap) const
{
    near_pairs(ratio, cap, [&](double gap, double, double) { cap = std::min(cap, std::abs(gap)); });
    return cap;
}

std::pair<double, double> sum_distance::at_best_angle(double ratio, double cap, int angles) const
{
    // Each pair lowers the squared distance on the arc of angles where it is below the cap. The
    // angles are laid out twice, so that no arc needs to wrap around.
    const double step = M_PI / angles;
    std::vector<float> least(2 * angles + 2, 1); // in units of cap^2
    near_pairs(ratio, cap, [&](double gap, double product, double angle) {
        const float floor = gap * gap / (cap * cap), slope = product / (cap * cap);
        const double chord = std::sqrt(std::max(1.0 - floor, 0.0) / slope);
        const double half_arc = std::min(1.12 * chord, M_PI / 2); // at least 2 asin(chord / 2)
        const double start = angle - half_arc - M_PI * std::floor((angle - half_arc) / M_PI);
        const int first = std::ceil(start / step), last = (start + 2 * half_arc) / step;
        const float offset = first * step - start - half_arc, stride = step;
        float* cells = &least[first];
        for (int i = 0; i <= last - first; i++) {
            const float x = offset + i * stride, square = x * x;
            const float sines = square * (1 - square * (1 / 12.f - square * (1 / 360.f)));
            const float distance = floor + slope * sines;
            cells[i] = distance < cells[i] ? distance : cells[i];
        }
    });
    for (int i = 0; i < angles; i++)
        least[i] = std::min(least[i], least[angles + i]);
    least[0] = std::min(least[0], least[2 * angles]);
    const auto best = std::max_element(least.begin(), least.begin() + angles);
    return {cap * std::sqrt(*best), (best - least.begin()) * step};
}

} // namespace gr::zcnoma
