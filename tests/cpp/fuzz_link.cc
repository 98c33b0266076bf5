// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds the link's parsers mutated input, most of it with a valid CRC so that it gets past the
// first check. The argument is the number of rounds. It finds most under the sanitizers.
#include "expect.h"
#include "fec/crc.h"
#include "phy/demodulator.h"
#include "phy/modulator.h"
#include "phy/steering.h"
#include <cstring>
#include <random>

using namespace gr::zcnoma;
using namespace gr::zcnoma::phy;

std::mt19937 generator(1);

size_t below(size_t limit) { return generator() % limit; }

bytes random_bytes(size_t size)
{
    bytes made(size);
    for (uint8_t& byte : made)
        byte = generator();
    return made;
}

void mutate(bytes& data)
{
    static const double odd[] = {NAN, INFINITY, -1e308, 1e-320, 17920, -0.5, 1e16};
    for (int edits = below(4); edits > 0 && !data.empty(); edits--) {
        const size_t at = below(below(2) ? data.size() : std::min<size_t>(data.size(), 48));
        switch (below(8)) {
        case 0:
            data.resize(below(data.size() + 8));
            break;
        case 1:
            std::memcpy(&data[at], &odd[below(std::size(odd))],
                        std::min<size_t>(8, data.size() - at));
            break;
        default:
            data[at] = below(2) ? generator() : below(3);
        }
    }
}

//! A decoder either refuses a message, or has understood every byte of it.
template <class Message, class Decode>
std::optional<Message> decode_mutant(const Message& original, Decode decode)
{
    bytes data = encode(original);
    data.resize(data.size() - 4);
    mutate(data);
    const uint32_t check = crc32(data.data(), data.size()) + (below(20) == 0);
    data.insert(data.end(), (const uint8_t*)&check, (const uint8_t*)(&check + 1));
    try {
        const Message decoded = decode(data);
        EXPECT(encode(decoded) == data);
        return decoded;
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

void fuzz_feedback(int round)
{
    static steering clock;
    report news;
    news.users[below(2)].emplace();
    decode_mutant(news, decode_report);

    command order;
    order.steer = below(4);
    order.counter = (round - below(4)) % header::counter_values;
    order.lateness = below(2) ? below(5) - 2.0 : below(frame_length);
    if (const auto decoded = decode_mutant(order, decode_command))
        clock.apply(*decoded);
    const int gap = clock.next_frame(round % header::counter_values);
    EXPECT(gap >= -steering::most_overlap && gap < frame_length * 1.001);
    EXPECT(std::abs(clock.shift()) <= 0.1);
}

void fuzz_packets()
{
    bytes payload;
    const packet sent{uint32_t(generator()), random_bytes(below(40))};
    for (int i = 0; i < 3; i++)
        append_packet(payload, sent, 7);
    mutate(payload);
    uint64_t damaged = 0;
    for (const packet& found : split_packets(payload, 7, damaged))
        EXPECT(found.sequence == sent.sequence && found.data == sent.data);
}

//! Any fields, with a right CRC.
std::optional<header> fuzz_header(int user)
{
    std::array<uint8_t, header::length> packed;
    std::copy_n(random_bytes(packed.size()).begin(), packed.size(), packed.begin());
    if (below(2))
        packed[0] = frame_version << 4 | (packed[0] & 15);
    const uint32_t check = crc32(packed.data(), 7);
    for (int i = 0; i < 3; i++)
        packed[9 - i] = check >> 8 * i;
    const auto found = header::unpack(packed, user);
    EXPECT(found.has_value() == (packed[0] >> 3 == 2 * frame_version + user && packed[1] < 128));
    return found;
}

//! Two users whose headers need not agree, at absurd levels, with wild samples among them.
void fuzz_frames()
{
    static modulator writers[2] = {modulator(0), modulator(1)};
    static synchroniser finder;
    static demodulator reader;
    constexpr int margin = 2 * synchroniser::reads_before;
    std::vector<sample> x(frame_length + 2 * margin), one(frame_length);
    for (int user = 0; user < 2; user++) {
        std::optional<header> fields;
        while (!fields)
            fields = fuzz_header(user);
        per_carrier scale;
        for (sample& value : scale)
            value = below(9) ? std::pow(0.1f, below(3)) : 0;
        writers[user].write(*fields, scale, random_bytes(fields->format.symbols()), 15, one.data());
        const float gain = std::pow(10.f, below(3) ? 0 : below(37) - 18.f);
        for (int i = 0, delay = below(12); i < frame_length; i++)
            x[margin + i + delay] += gain * one[i];
    }
    for (int wild = below(3); wild > 0; wild--)
        x[below(x.size())] = std::array{NAN, INFINITY, 3e38f}[below(3)];

    std::vector<sighting> found;
    std::vector<near_miss> missed;
    finder.scan(x.data(), 0, synchroniser::reads_before, margin + first_payload_row * symbol_length,
                found, missed);
    demodulator::sightings seen;
    for (const sighting& s : found)
        if (!seen[1 - s.user] || demodulator::aligned(s, *seen[1 - s.user]))
            seen[s.user] = s;
    if (seen[0] || seen[1])
        for (const auto& frame : reader.read(x.data(), 0, seen))
            if (frame && frame->fields.has_payload)
                EXPECT(int(frame->payload.size()) == frame->fields.format.bytes());
}

int main(int count, char** arguments)
{
    const int rounds = count > 1 ? std::atoi(arguments[1]) : 100000;
    for (int round = 0; round < rounds; round++) {
        fuzz_feedback(round);
        fuzz_packets();
        fuzz_header(round % 2);
        if (round % 200 == 0)
            fuzz_frames();
    }
    return summary();
}
