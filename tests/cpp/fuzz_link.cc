// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds the link's parsers mutated input, most of it with a valid CRC so that it gets past the
// first check. The argument is the number of rounds. It finds most under the sanitizers.
#include "expect.h"
#include "fec/crc.h"
#include "phy/demodulator.h"
#include "phy/modulator.h"
#include "phy/packets.h"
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
        EXPECT(encode(decoded) == data || data[3] < 3); // An earlier version is written anew.
        return decoded;
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

void fuzz_feedback(int round)
{
    static steering clock;
    report news;
    measurement seen;
    if (below(2))
        seen.received.emplace().shortfalls.resize(below(4));
    news.users.at(below(2)) = seen;
    decode_mutant(news, decode_report);

    command order;
    order.steer = below(4);
    if (below(2)) {
        order.next.emplace();
        order.received[below(2)].emplace().held[below(40)] = generator();
    }
    order.counter = (round - below(4)) % header::counter_values;
    order.lateness = below(2) ? below(5) - 2.0 : below(frame_length);
    if (const auto decoded = decode_mutant(order, decode_command))
        clock.apply(*decoded);
    const int gap = clock.next_frame(round % header::counter_values);
    EXPECT(gap >= -steering::most_overlap && gap < frame_length * 1.001);
    EXPECT(std::abs(clock.shift()) <= 0.1);
}

mcs random_mode()
{
    const int code = below(3) ? mcs::lowest_rate + below(173) : below(2);
    const int rows = below(2) ? payload_rows : 1 + below(payload_rows);
    return {int(1 + below(8)), code, int(below(payload_rows + 1 - rows)), rows};
}

struct repeater : packet_supply {
    packet sent{uint32_t(generator()), random_bytes(below(90))};
    int done = 0;

    const packet* next() override { return &sent; }
    void begun() override {}
    void finished() override { done++; }
};

//! Whatever the modes, whole payloads give every packet, and spoilt ones no other.
void fuzz_packets()
{
    repeater supply;
    packer writer;
    unpacker reader;
    const bool spoilt = below(2);
    int count = 0;
    for (int frame = 0; frame < 4; frame++) {
        header fields;
        fields.mcs = random_mode();
        fields.mcs.rows = 1 + below(2);
        bytes payload = writer.fill(fields, supply);
        EXPECT(int(payload.size()) == fields.mcs.bytes());
        if (spoilt)
            mutate(payload);
        for (const packet& found : reader.read(fields, payload)) {
            EXPECT(found.sequence == supply.sent.sequence && found.data == supply.sent.data);
            count++;
        }
    }
    EXPECT(spoilt || (count == supply.done && reader.damaged() == 0));
}

//! Any fields of any version, with a right CRC.
std::optional<header> fuzz_header(int user)
{
    const int version = 1 + below(frame_version);
    bytes packed = random_bytes(version == 1 ? header::length_v1 : header::length);
    if (below(2))
        packed[0] = version << 4 | (packed[0] & 15);
    // Version 3 has two flags in the top of what was the CRC's first byte.
    const int named = packed[0] >> 4, flags = named == 3 ? packed.rbegin()[2] & 0xC0 : 0;
    packed.rbegin()[2] = flags;
    const uint32_t check = crc32(packed.data(), packed.size() - (named == 3 ? 2 : 3));
    for (int i = 0; i < 3; i++)
        packed.rbegin()[i] = check >> 8 * i;
    if (named == 3)
        packed.rbegin()[2] = flags | (packed.rbegin()[2] & 0x3F);
    const bool fits_harq = packed[1] >= 48 && packed[0] & 1 && packed[4] & 0x20;
    const int code = packed[1], skipped = packed[2] >> 1,
              rows = (packed[2] & 1) << 6 | packed[3] >> 2;
    const bool sound = version == 1 ? code < 128
                                    : (code < 2 || (code >= 48 && code <= 220)) && rows >= 1 &&
                                          skipped + rows <= 100;
    const auto found = header::unpack(packed, user);
    const bool known = version == 1 ? named == 1 : named == 2 || named == 3;
    EXPECT(found.has_value() ==
           (known && (packed[0] >> 3 & 1) == user && sound && (fits_harq || !(flags & 0x40))));
    return found;
}

//! Two users whose headers need not agree, at absurd levels, with wild samples among them.
void fuzz_frames()
{
    static modulator writers[2] = {modulator(0), modulator(1)};
    static synchroniser finder;
    static thread_pool threads(2);
    static demodulator reader({true, true}, threads);
    constexpr int margin = 2 * synchroniser::reads_before;
    std::vector<sample> x(frame_length + 2 * margin), one(frame_length);
    for (int user = 0; user < 2; user++) {
        std::optional<header> fields;
        while (!fields)
            fields = fuzz_header(user);
        if (fields->version > 1)
            fields->mcs = random_mode();
        if ((fields->harq = fields->version == 3 && below(2))) {
            fields->reliable = true;
            fields->mcs.bits += fields->mcs.bits % 2, fields->mcs.code = 120;
            auto& pieces = fields->map.emplace().pieces;
            for (int left = harq_map::slots; fields->has_payload && left > 0;
                 left -= pieces.back().slots) {
                const block_name name{uint32_t(fields->settled + below(3)), int(8 << below(11)),
                                      bool(below(2))};
                pieces.push_back(
                    {name, int(below(128)), pieces.size() == 2 ? left : int(1 + below(left))});
            }
        }
        per_carrier scale;
        for (sample& value : scale)
            value = below(9) ? std::pow(0.1f, below(3)) : 0;
        writers[user].write(*fields, scale, random_bytes(fields->mcs.symbols()), 15, one.data());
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
            if (frame && frame->fields.has_payload && !frame->fields.harq)
                EXPECT(int(frame->payload.size()) == frame->fields.mcs.bytes());
}

void fuzz_retransmission(std::mt19937& random);

int main(int count, char** arguments)
{
    const int rounds = count > 1 ? std::atoi(arguments[1]) : 100000;
    for (int round = 0; round < rounds; round++) {
        fuzz_feedback(round);
        fuzz_packets();
        fuzz_header(round % 2);
        if (round % 200 == 0)
            fuzz_frames();
        if (round % 2000 == 0)
            fuzz_retransmission(generator);
    }
    return summary();
}
