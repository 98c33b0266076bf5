// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "likelihood.h"

// Decisions and LLRs for tables of points, which have no grid to slice: every sum is tried.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! Vectors of samples that are searched together, so that no minimum waits for the one before.
constexpr size_t abreast = 4;

double largest_part(point_set user)
{
    double largest = 0;
    for (int i = 0; i < 2 * user.size; i++)
        largest = max(max(user.points[i], -user.points[i]), largest);
    return largest;
}

struct scaled_points {
    float re[256], im[256], energy[256];
    int size;

    scaled_points(point_set user, double scale) : size(user.size)
    {
        for (int i = 0; i < size; i++) {
            re[i] = user.points[2 * i] * scale, im[i] = user.points[2 * i + 1] * scale;
            energy[i] = re[i] * re[i] + im[i] * im[i];
        }
    }
};

//! For each point of the stronger user, the rest u is compared with all points q of the weaker as
//! |u|^2 + (|q|^2 - 2 u.q). Near the best sum u is as small as q, so rounding spares the weaker.
void strong_symbols(const scaled_points& strong, const scaled_points& weak,
                    const scaled_points& twice_weak, const float* re, const float* im, int32_t* out)
{
    f32v least[abreast];
    i32v best[abreast] = {};
    for (f32v& each : least)
        each = f32v{} + __builtin_inff();
    for (int i = 0; i < strong.size; i++) {
        f32v x[abreast], y[abreast], nearest[abreast];
        for (size_t k = 0; k < abreast; k++) {
            x[k] = strong.re[i] - load<f32v>(re + k * lanes<f32v>);
            y[k] = strong.im[i] - load<f32v>(im + k * lanes<f32v>);
            nearest[k] = f32v{} + __builtin_inff();
        }
        for (int j = 0; j < weak.size; j++)
            for (size_t k = 0; k < abreast; k++)
                nearest[k] = min(weak.energy[j] + x[k] * twice_weak.re[j] + y[k] * twice_weak.im[j],
                                 nearest[k]);
        for (size_t k = 0; k < abreast; k++) {
            const f32v distance = x[k] * x[k] + y[k] * y[k] + nearest[k];
            best[k] = distance < least[k] ? i32v{} + i : best[k];
            least[k] = min(distance, least[k]);
        }
    }
    for (size_t k = 0; k < abreast; k++)
        store(out + k * lanes<f32v>, best[k]);
}

i32v nearest_symbols(const scaled_points& user, const scaled_points& twice, f32v re, f32v im)
{
    f32v least = f32v{} + __builtin_inff();
    i32v best = {};
    for (int j = 0; j < user.size; j++) {
        const f32v distance = user.energy[j] - re * twice.re[j] - im * twice.im[j];
        best = distance < least ? i32v{} + j : best;
        least = min(distance, least);
    }
    return best;
}

template <class Metric>
Metric of_distance(f64v distance)
{
    Metric one = Metric::none();
    one.distance = distance;
    if constexpr (sizeof(Metric) > sizeof(f64v))
        one.factor = f64v{} + 1;
    return one;
}

template <class Metric>
[[gnu::flatten]] void llrs_with(point_set user, point_set other, double noise_power, const float* z,
                                float* out, size_t n)
{
    const int bits = bits_of(user.size);
    const double weight = 1 / noise_power;
    Metric of_symbol[256];
    for_chunks(n, [&](size_t at, size_t count) {
        const planes<double> in(z + 2 * at, count);
        llr_rows rows;
        for (size_t s = 0; s < count; s += lanes<f64v>) {
            for (int i = 0; i < user.size; i++) {
                const f64v re = load<f64v>(in.re + s) - user.points[2 * i];
                const f64v im = load<f64v>(in.im + s) - user.points[2 * i + 1];
                Metric sum = Metric::none();
                for (int j = 0; j < other.size; j++) {
                    const f64v x = re - other.points[2 * j], y = im - other.points[2 * j + 1];
                    sum += of_distance<Metric>((x * x + y * y) * weight);
                }
                of_symbol[i] = sum;
            }
            // After each bit, the upper half of the symbols is folded onto the lower.
            for (int row = 0, half = user.size / 2; half > 0; half /= 2, row++) {
                Metric one = Metric::none(), zero = one;
                for (int i = 0; i < half; i++) {
                    zero += of_symbol[i], one += of_symbol[half + i];
                    of_symbol[i] += of_symbol[half + i];
                }
                rows.set(row, s, one.log_ratio(zero));
            }
        }
        rows.interleave(bits, out + at * bits, count);
    });
}

} // namespace

void detect_points(point_set user1, point_set user2, const float* z, uint8_t* symbols1,
                   uint8_t* symbols2, size_t n)
{
    const double reach1 = largest_part(user1), reach2 = largest_part(user2);
    if (reach1 < reach2)
        return detect_points(user2, user1, z, symbols2, symbols1, n);
    // At this scale the squares fit a float, whatever the gains.
    const double scale = reach1 > 0 ? 1 / reach1 : 1;
    const scaled_points strong(user1, scale), weak(user2, scale), twice_weak(user2, 2 * scale);
    const scaled_points twice_strong(user1, 2 * scale);
    for_chunks(n, [&](size_t at, size_t count) {
        alignas(64) float re[chunk] = {}, im[chunk] = {};
        alignas(64) int32_t first[chunk] = {}, second[chunk] = {};
        for (size_t i = 0; i < count; i++)
            re[i] = z[2 * (at + i)] * scale, im[i] = z[2 * (at + i) + 1] * scale;
        if (weak.size == 1) {
            for (size_t i = 0; i < count; i += lanes<f32v>)
                store(first + i,
                      nearest_symbols(strong, twice_strong, load<f32v>(re + i) - weak.re[0],
                                      load<f32v>(im + i) - weak.im[0]));
        } else {
            for (size_t i = 0; i < count; i += abreast * lanes<f32v>)
                strong_symbols(strong, weak, twice_weak, re + i, im + i, first + i);
            for (size_t i = 0; i < count; i++)
                re[i] -= strong.re[first[i]], im[i] -= strong.im[first[i]];
            for (size_t i = 0; i < count; i += lanes<f32v>)
                store(second + i,
                      nearest_symbols(weak, twice_weak, load<f32v>(re + i), load<f32v>(im + i)));
        }
        for (size_t i = 0; i < count; i++)
            symbols1[at + i] = first[i], symbols2[at + i] = second[i];
    });
}

void point_llrs(point_set user, point_set other, double noise_power, bool is_exact, const float* z,
                float* out, size_t n)
{
    (is_exact ? llrs_with<exact<f64v>> : llrs_with<max_log<f64v>>)(user, other, noise_power, z, out,
                                                                   n);
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
