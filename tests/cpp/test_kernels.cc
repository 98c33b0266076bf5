// SPDX-License-Identifier: GPL-3.0-or-later
// Every kernel on every path that the CPU runs, against exhaustive search in double precision.
#include "expect.h"
#include "kernels/dispatch.h"
#include "kernels/threefry.h"
#include <algorithm>
#include <complex>
#include <random>

using namespace gr::zcnoma::kernels;
using point = std::complex<double>;
using samples = std::vector<std::complex<float>>;

std::mt19937 generator(1);

double uniform(double low, double high)
{
    return std::uniform_real_distribution(low, high)(generator);
}

float* floats(samples& values) { return reinterpret_cast<float*>(values.data()); }

std::vector<point> points_of(const qam& user)
{
    std::vector<point> all(user.size[0] * user.size[1]);
    for (int i = 0; i < user.size[0]; i++)
        for (int q = 0; q < user.size[1]; q++)
            all[(i ^ i >> 1) * user.size[1] + (q ^ q >> 1)] =
                point(user.re, user.im) * point(user.w[0] * (2 * i - user.size[0] + 1),
                                                user.w[1] * (2 * q - user.size[1] + 1));
    return all;
}

double nearest(const std::vector<point>& a, const std::vector<point>& b, point z)
{
    double best = INFINITY;
    for (const point p : a)
        for (const point q : b)
            best = std::min(best, std::abs(z - p - q));
    return best;
}

double llr(const std::vector<point>& own, const std::vector<point>& other, point z, size_t mask,
           double noise, bool exact)
{
    double log_sum[2] = {-INFINITY, -INFINITY};
    for (size_t symbol = 0; symbol < own.size(); symbol++)
        for (const point q : other) {
            double& sum = log_sum[(symbol & mask) != 0];
            const double term = -std::norm(z - own[symbol] - q) / noise;
            sum = std::max(sum, term) + (exact ? std::log1p(std::exp(-std::abs(sum - term))) : 0);
        }
    return log_sum[1] - log_sum[0];
}

void check_symbols(const table& path, const qam& one, const qam& two)
{
    constexpr int n = 37;
    const auto a = points_of(one), b = points_of(two);
    samples z(n), mapped(n);
    std::vector<uint8_t> s1(n), s2(n), alone(n);
    for (auto& value : z)
        value = point(uniform(-1.5, 1.5), uniform(-1.5, 1.5));
    path.detect_pair(one, two, floats(z), s1.data(), s2.data(), n);
    path.detect(two, floats(z), alone.data(), n);
    path.map(one, s1.data(), floats(mapped), n);
    for (int i = 0; i < n; i++) {
        EXPECT(std::abs(point(z[i]) - a.at(s1[i]) - b.at(s2[i])) < nearest(a, b, z[i]) + 1e-5);
        EXPECT(std::abs(point(z[i]) - b.at(alone[i])) < nearest({0}, b, z[i]) + 1e-5);
        EXPECT(std::abs(point(mapped[i]) - a.at(s1[i])) < 1e-6);
    }

    const int bits = __builtin_ctz(a.size());
    std::vector<float> llrs(n * bits);
    for (const bool exact : {false, true}) {
        const double noise = std::pow(10, uniform(-8, 1));
        path.llrs(one, two, noise, exact, floats(z), llrs.data(), n);
        for (int i = 0; i < n * bits; i++) {
            const double wanted = llr(a, b, z[i / bits], a.size() >> (1 + i % bits), noise, exact);
            EXPECT(std::abs(llrs[i] - wanted) < 1e-3 * std::max(1.0, std::abs(wanted)));
        }
    }
}

//! Two turning 16-QAM users, whose given gains are 1 % off.
void check_grid(const table& path)
{
    constexpr int rows = 30, n = rows * grid_columns;
    const auto levels = points_of({{4, 4}, {1, 1}, 1, 0});
    std::vector<float> re(n), im(n), error(grid_columns), planes[2][4], llrs[2];
    std::vector<uint8_t> sent[2], got[2];
    samples turn(rows, 1);
    grid job{re.data(), im.data(), rows, {}, error.data(), nullptr};
    for (int user = 0; user < 2; user++) {
        sent[user].resize(n), got[user].resize(n), llrs[user].resize(4 * n);
        for (int c = 0; c < grid_columns; c++) {
            const point gain = std::polar(user ? 0.05 : 0.3, uniform(0, 6));
            const point step = std::polar(1.0, uniform(-0.1, 0.1));
            const double values[] = {1.01 * gain.real(), 1.01 * gain.imag(), step.real(),
                                     step.imag()};
            for (int k = 0; k < 4; k++)
                planes[user][k].push_back(values[k]);
            for (int r = 0, at = c; r < rows; r++, at += grid_columns) {
                const point z =
                    gain * std::pow(step, r) * levels[sent[user][at] = generator() % 16];
                re[at] += z.real(), im[at] += z.imag();
            }
        }
        auto& p = planes[user];
        job.users[user] = {{4, 4},      p[0].data(),      p[1].data(),
                           p[2].data(), p[3].data(),      floats(turn),
                           1e-3f,       got[user].data(), llrs[user].data()};
    }
    path.demap_grid(job);
    EXPECT(*std::max_element(error.begin(), error.end()) < 1e-7);
    for (int user = 0; user < 2; user++) {
        EXPECT(got[user] == sent[user]);
        for (int i = 0; i < 4 * n; i++)
            EXPECT((llrs[user][i] > 0) == (sent[user][i / 4] >> (3 - i % 4) & 1));
    }
}

//! Against Box-Muller with the standard library, across the carry into the counter's high word.
void check_channel(const table& path)
{
    constexpr int n = 1000;
    constexpr uint64_t first = (1ull << 32) - 501, seed = 0x123456789;
    samples x(n, {1, 2}), z[2] = {samples(n), samples(n)};
    path.channel({{1, 0}, {0, 1}, {2, 0}, {1, 3}, seed}, first, floats(x), floats(x), floats(z[0]),
                 floats(z[1]), n);
    for (uint64_t i = 0; i < n; i++) {
        uint32_t words[4] = {uint32_t(first + i), uint32_t((first + i) >> 32), 0, 0};
        threefry(words, seed, noise_stream);
        for (int d = 0; d < 2; d++) {
            const uint32_t turn = words[2 * d + 1];
            const double radius = std::sqrt(-std::log(((words[2 * d] >> 1) + 0.5) / (1u << 31)));
            const double angle = M_PI / 2 * ((turn >> 30) + int32_t(turn << 2) / 0x1p32);
            const point wanted =
                (d ? point(2, 4) : point(-1, 3)) + std::polar((d ? 3 : 1) * radius, angle);
            EXPECT(std::abs(point(z[d][i]) - wanted) < 1e-4);
        }
    }
}

void test_beliefs(const table& path);

int main()
{
    uint32_t words[4] = {};
    threefry(words, 0, noise_stream); // the generator's published test vector
    EXPECT(words[0] == 0x9c6ca96a && words[3] == 0x5256a7d8);

    for (const table* path : supported()) {
        std::printf("%s\n", path->name);
        for (int round = 0; round < 72; round++) {
            const auto user = [](int bits, double angle) {
                const int on_i = 1 << (bits + 1) / 2;
                return qam{{on_i, 1 << bits / 2},
                           {uniform(0.1, 1) / on_i, uniform(0.1, 1) / on_i},
                           std::cos(angle),
                           std::sin(angle)};
            };
            check_symbols(*path, user(1 + round % 6, 1),
                          user(1 + round / 6 % 6, round < 36 ? 1 : uniform(0, 6)));
        }
        check_grid(*path);
        test_beliefs(*path);
        check_channel(*path);
    }
    return summary();
}
