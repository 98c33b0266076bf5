// SPDX-License-Identifier: GPL-3.0-or-later
// The decoder's LLRs and moments, against sums over every pair of points.
#include "expect.h"
#include "kernels/dispatch.h"
#include <algorithm>
#include <array>
#include <complex>
#include <random>

using namespace gr::zcnoma::kernels;

namespace
{

using complex = std::complex<double>;
constexpr size_t count = 3 * soft_multiple;

std::mt19937 random_words(2);

double normal() { return std::normal_distribution<>()(random_words); }

struct test_user {
    using plane = std::vector<float>;

    std::array<int, 2> pam;
    int points = pam[0] * pam[1], bits = __builtin_ctz(points);
    plane re = plane(count), im = re, aspect = re, mean_re = re, mean_im = re, variance = re;
    plane llrs = plane(8 * count), priors = llrs;

    test_user(std::array<int, 2> sizes, double scale) : pam(sizes)
    {
        for (size_t i = 0; i < count; i++)
            re[i] = scale * normal(), im[i] = scale * normal(), aspect[i] = 1 + i % 3 * 0.2;
        for (float& llr : priors)
            llr = 2 * normal();
        re[5] = im[5] = 0;
    }

    soft_user view(bool informed)
    {
        return {{pam[0], pam[1]}, re.data(),      im.data(),
                aspect.data(),    llrs.data(),    informed ? priors.data() : nullptr,
                mean_re.data(),   mean_im.data(), variance.data()};
    }

    complex gain(size_t i) const { return {re[i], im[i]}; }

    complex level(int point, size_t i) const
    {
        return {2.0 * (point / pam[1]) + 1 - pam[0],
                aspect[i] * (2 * (point % pam[1]) + 1 - pam[1])};
    }

    bool bit(int point, int index) const
    {
        const int i = point / pam[1], q = point % pam[1];
        return ((i ^ i >> 1) * pam[1] | (q ^ q >> 1)) >> (bits - 1 - index) & 1;
    }

    double prior(int point, size_t i) const
    {
        double chance = 1;
        for (int b = 0; b < bits; b++)
            chance /= 1 + std::exp(priors[b * count + i] * (bit(point, b) ? -1 : 1));
        return chance;
    }

    //! \param odds of each point, up to a factor
    void expect_llrs(const std::vector<double>& odds, size_t i, double tolerance) const
    {
        for (int b = 0; b < bits; b++) {
            double sums[2] = {};
            for (int point = 0; point < points; point++)
                sums[bit(point, b)] += odds[point];
            const double right = std::log(sums[1] / sums[0]), found = llrs[b * count + i];
            EXPECT(std::abs(right) < 5 ? std::abs(found - right) < tolerance
                                       : found * right > 0 && std::abs(found) > 4.5);
        }
    }

    void expect_moments(const std::vector<double>& odds, size_t i) const
    {
        double total = 0, power = 0;
        complex mean = 0;
        for (int point = 0; point < points; point++) {
            total += odds[point];
            mean += odds[point] * level(point, i);
            power += odds[point] * std::norm(level(point, i));
        }
        const double right = power / total - std::norm(mean / total);
        const double reach = std::max(1.0, pam[0] / 16.0); // The error grows with the levels.
        EXPECT(std::abs(complex(mean_re[i], mean_im[i]) - mean / total) < 0.02 * reach);
        EXPECT(std::abs(variance[i] - right) < 0.02 * (1 + right));
    }
};

void check(const table& path, std::array<int, 2> pam1, std::array<int, 2> pam2, double scale,
           bool aligned)
{
    test_user own(pam1, scale), other(pam2, scale / 2);
    for (size_t i = 0; aligned && i < count; i++)
        other.re[i] = own.re[i] * (i % 5 - 1.7), other.im[i] = own.im[i] * (i % 5 - 1.7);
    std::vector<float> re(count), im(count), noise(count);
    for (size_t i = 0; i < count; i++) {
        std::vector<double> chances;
        for (int point = 0; point < other.points; point++)
            chances.push_back(other.prior(point, i));
        const int sent = std::discrete_distribution<>(chances.begin(), chances.end())(random_words);
        const complex z = own.gain(i) * own.level(random_words() % own.points, i) +
                          other.gain(i) * other.level(sent, i) + complex(normal(), normal()) * 0.6;
        re[i] = z.real(), im[i] = z.imag(), noise[i] = 1 + i % 2;
    }
    const soft_samples z{count, re.data(), im.data(), noise.data()};
    const auto rest = [&](int point, size_t i) {
        return complex(re[i], im[i]) - own.gain(i) * own.level(point, i);
    };

    for (const bool informed : {false, true}) {
        path.joint_llrs(z, own.view(false), other.view(informed));
        for (size_t i = 0; i < count; i++) {
            std::vector<double> odds(own.points);
            for (int a = 0; a < own.points; a++)
                for (int b = 0; b < other.points; b++)
                    odds[a] += (informed ? other.prior(b, i) : 1) *
                               std::exp(-std::norm(rest(a, i) - other.gain(i) * other.level(b, i)) /
                                        noise[i]);
            own.expect_llrs(odds, i, 0.08); // far levels are left out
        }
    }

    path.moments(other.view(true), count);
    path.lone_llrs(z, own.view(false), other.view(false));
    for (size_t i = 0; i < count; i++) {
        std::vector<double> chances, odds;
        for (int b = 0; b < other.points; b++)
            chances.push_back(other.prior(b, i));
        other.expect_moments(chances, i);
        const complex mean = other.gain(i) * complex(other.mean_re[i], other.mean_im[i]);
        const double doubt = noise[i] + std::norm(other.gain(i)) * other.variance[i];
        for (int a = 0; a < own.points; a++)
            odds.push_back(std::exp(-std::norm(rest(a, i) - mean) / doubt));
        if (*std::max_element(odds.begin(), odds.end()) < 0.01)
            continue; // the floor for outliers shows
        own.expect_llrs(odds, i, 0.02);
        own.expect_moments(odds, i);
    }

    re[0] = NAN, im[1] = INFINITY, re[2] = 1e6;
    for (const auto demap : {path.joint_llrs, path.lone_llrs}) {
        demap(z, own.view(false), other.view(false));
        for (int b = 0; b < own.bits; b++)
            EXPECT(own.llrs[b * count] == 0 && own.llrs[b * count + 1] == 0 &&
                   std::abs(own.llrs[b * count + 2]) < 1e-3);
    }
}

} // namespace

void test_beliefs(const table& path)
{
    for (const double scale : {0.02, 0.1, 0.6}) // Dense levels need many terms.
        for (const std::array<int, 2> pam2 : {std::array{8, 8}, {16, 16}, {64, 1}})
            check(path, {4, 4}, pam2, scale, false);
    const std::array<int, 2> sizes[] = {{2, 1}, {2, 2}, {4, 4}, {8, 4}, {1, 8}, {16, 16}};
    for (const auto& pam1 : sizes)
        for (const auto& pam2 : sizes)
            for (const bool aligned : {false, true})
                check(path, pam1, pam2, pam1[0] == pam2[0] ? 0.3 : 2, aligned);
}
