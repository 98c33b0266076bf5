// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC code on every vector path that this CPU runs. It needs no GNU Radio, so ARM runs it too.
#include "expect.h"
#include "fec/ldpc.h"
#include <algorithm>
#include <cmath>
#include <fstream>
#include <numeric>
#include <random>
#include <sstream>

using namespace gr::zcnoma;
using bits = std::vector<uint8_t>;
using floats = std::vector<float>;

namespace
{

std::mt19937 generator(1);

struct block {
    bits message, codeword;

    explicit block(const ldpc_code& code) : message(code.k()), codeword(code.n())
    {
        std::generate(message.begin(), message.end(), [] { return generator() & 1; });
        code.encode(message.data(), codeword.data());
    }

    floats clean(float size) const
    {
        floats llrs;
        for (uint8_t bit : codeword)
            llrs.push_back(bit ? size : -size);
        return llrs;
    }

    //! BPSK in white noise.
    floats noisy(double eb_n0_db) const
    {
        const float mean = 4 * std::pow(10, eb_n0_db / 10) * message.size() / codeword.size();
        std::normal_distribution<float> noise(0, std::sqrt(2 * mean));
        floats llrs = clean(mean);
        for (float& llr : llrs)
            llr += noise(generator);
        return llrs;
    }
};

struct decoded : ldpc_code::outcome {
    bits message;
    floats extrinsic;

    decoded(const ldpc_code& code, const floats& llrs, int most_iterations = 40)
        : message(code.k()), extrinsic(code.n())
    {
        outcome& result = *this;
        std::vector<int8_t> word(code.n());
        kernels::selected().ldpc_quantise(llrs.data(), word.data(), word.size());
        bits again(code.k());
        result = code.decode(llrs.data(), most_iterations, message.data());
        EXPECT(code.decode_soft(word.data(), most_iterations, again.data()).valid == valid);
        EXPECT(again == message);
        for (int i = 0; i < code.n(); i++)
            extrinsic[i] = word[i] * ldpc_code::extrinsic_unit;
        if (valid) {
            bits sent(code.n());
            code.encode(message.data(), sent.data());
            EXPECT(std::equal(sent.begin(), sent.end(), extrinsic.begin(),
                              [](uint8_t bit, float llr) { return (bit ? llr : -llr) > 17; }));
        }
    }
};

int wrong_bits(const bits& got, const bits& sent)
{
    return std::inner_product(got.begin(), got.end(), sent.begin(), 0, std::plus(),
                              std::not_equal_to());
}

bits from_hex(const std::string& digits, size_t count)
{
    bits result(count);
    for (size_t i = 0; i < count; i++)
        result[i] = std::stoi(digits.substr(i / 4, 1), nullptr, 16) >> (3 - i % 4) & 1;
    return result;
}

void check_stored_codewords(const kernels::table& path)
{
    std::ifstream file(ZCNOMA_STORED "/ldpc_codewords.txt");
    int count = 0;
    for (std::string line; std::getline(file, line);) {
        int k, n;
        std::string message, codeword;
        if (!(std::istringstream(line) >> k >> n >> message >> codeword))
            continue;
        bits ours(n);
        ldpc_code(k, n, path).encode(from_hex(message, k).data(), ours.data());
        EXPECT(ours == from_hex(codeword, n));
        count++;
    }
    EXPECT(count >= 16);
}

//! The steps in k are finer than those between liftings.
void check_all_liftings(const kernels::table& path)
{
    for (int k = 12; k <= 8448; k += 1 + k / 24)
        for (double rate : {k <= 3840 ? 0.2 : 0.26, 0.7}) {
            const int n = k / rate;
            const ldpc_code code(k, n, path), plain(k, n, *kernels::supported().back());
            const block sent(code);
            const decoded clean(code, sent.clean(INFINITY));
            EXPECT(clean.valid && clean.message == sent.message);

            const floats llrs = sent.noisy(1);
            const decoded ours(code, llrs, 3), theirs(plain, llrs, 3);
            EXPECT(ours.valid == theirs.valid && ours.message == theirs.message);
            EXPECT(ours.extrinsic == theirs.extrinsic);
        }
}

void check_bad_llrs(const kernels::table& path, int k, int n)
{
    const ldpc_code code(k, n, path);
    const block sent(code);
    EXPECT(decoded(code, sent.clean(5)).valid);
    for (float nothing : {0.f, NAN}) {
        const decoded result(code, floats(n, nothing));
        EXPECT(!result.valid);
        for (float value : result.extrinsic)
            EXPECT(value == 0);
    }
    floats llrs = sent.clean(INFINITY);
    for (int i = 0; i < n; i += 10)
        llrs[i] = NAN;
    for (int i = 5; i < n; i += 150)
        llrs[i] = -llrs[i];
    const decoded result(code, llrs);
    EXPECT(result.valid && result.message == sent.message);
}

//! Below the threshold the decoder gives up, and its soft output is wrong as often as it says.
void check_failure(const kernels::table& path)
{
    ldpc_code code(5864, 11732, path);
    double expected = 0, wrong = 0;
    for (int round = 0; round < 4; round++) {
        const block sent(code);
        const decoded result(code, sent.noisy(0));
        EXPECT(!result.valid);
        for (int i = 0; i < code.n(); i++)
            if (const float size = std::abs(result.extrinsic[i]); size > 0.5) {
                expected += 1 / (1 + std::exp(size));
                wrong += (result.extrinsic[i] > 0) != sent.codeword[i];
            }
    }
    EXPECT(wrong > 1000 && std::abs(wrong / expected - 1) < 0.15);

    const floats hopeless = block(code).noisy(-3);
    EXPECT(decoded(code, hopeless).iterations < 20);
    code.never_give_up();
    EXPECT(decoded(code, hopeless).iterations == 40);
}

//! Belief propagation loses 0.5 % of these blocks at 1 dB.
void check_waterfall(const kernels::table& path)
{
    const ldpc_code code(4224, 8448, path);
    for (int round = 0; round < 10; round++) {
        const block sent(code);
        const decoded result(code, sent.noisy(1.2));
        EXPECT(result.valid && result.iterations < 20 && result.message == sent.message);
    }
}

//! A block of 16-QAM from D1, 1 dB above its threshold, as LLRs in sixths of a nat. Belief
//! propagation in doubles decodes it in 9 iterations; on bytes, four message bits stay wrong.
void check_trap(const kernels::table& path)
{
    std::ifstream file(ZCNOMA_STORED "/ldpc_trapped.i8", std::ios::binary);
    floats llrs;
    for (char step; file.get(step);)
        llrs.push_back(int8_t(step) / 6.f);
    ldpc_code code(4400, llrs.size(), path);
    const decoded result(code, llrs);
    EXPECT(result.valid);
    for (int most : {16, 17, 18, 19})
        EXPECT(decoded(code, llrs, most).iterations <= most);

    code.never_give_up(); // and so never start anew
    const decoded stuck(code, llrs);
    EXPECT(!stuck.valid && wrong_bits(stuck.message, result.message) == 4);
}

//! A decoder that wears down its saturated totals turns one of these blocks in 500 into noise.
//! A block that merely fails has far fewer wrong bits.
void check_floor()
{
    const ldpc_code code(1600, 8000);
    const block sent(code);
    floats for_ones = sent.noisy(0.2), llrs(code.n());
    const floats signs = sent.clean(1);
    std::transform(signs.begin(), signs.end(), for_ones.begin(), for_ones.begin(),
                   std::multiplies());
    std::minstd_rand quick; // fresh Gaussian noise would take longer than the decoding
    for (int round = 0; round < 4000; round++) {
        for (int i = 0; i < code.n(); i++)
            llrs[i] = signs[i] * for_ones[quick() % 4096];
        EXPECT(wrong_bits(decoded(code, llrs).message, sent.message) < code.k() / 3);
    }
}

} // namespace

int main()
{
    check_floor();
    for (const kernels::table* path : kernels::supported()) {
        std::printf("%s\n", path->name);
        check_stored_codewords(*path);
        check_all_liftings(*path);
        check_bad_llrs(*path, 136, 352);
        check_bad_llrs(*path, 5864, 11732);
        check_failure(*path);
        check_waterfall(*path);
        check_trap(*path);
    }
    return summary();
}
