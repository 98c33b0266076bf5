// SPDX-License-Identifier: GPL-3.0-or-later
#include "feedback.h"
#include "checks.h"
#include "fec/crc.h"
#include <algorithm>
#include <cstring>

namespace gr::zcnoma::phy
{
namespace
{

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the fields are copied as they are");

using preface = std::array<uint8_t, 4>; //!< magic, kind and version
constexpr preface report_preface = {'Z', 'N', 'R', 3}, command_preface = {'Z', 'N', 'C', 3};
constexpr int held_in_version_2 = 128; // bytes
constexpr size_t check_size = sizeof(uint32_t);

// The one definition of each layout. Coder is a writer or a reader.

//! A flag, and the value if there is one.
template <class Coder, class Value, class Body>
void optional_fields(Coder& code, std::optional<Value>& value, Body body)
{
    bool present = value.has_value();
    code(present);
    if (present)
        body(value ? *value : value.emplace());
}

template <class Coder>
void fields(Coder& code, std::optional<acknowledgement>& received, int version)
{
    optional_fields(code, received, [&](acknowledgement& a) {
        code(a.life, a.session, a.counter, a.next, a.taken);
        // The bitmap is mostly empty, so it ends with its last set bit.
        const auto last = std::find_if(a.held.rbegin(), a.held.rend(), [](uint8_t b) { return b; });
        uint16_t held = version == 2 ? held_in_version_2 : a.held.rend() - last,
                 count = a.shortfalls.size();
        if (version > 2)
            code(a.progress, a.information, held, count);
        require(held <= a.held.size() && count <= a.window, "an acknowledgement", "is too long");
        for (int i = 0; i < held; i++)
            code(a.held[i]);
        require(version == 2 || held == 0 || a.held[held - 1], "the bitmap",
                "must end with a set bit");
        a.shortfalls.resize(count);
        for (shortfall& s : a.shortfalls)
            code(s.ahead, s.deficit, s.offset);
    });
}

template <class Coder>
void fields(Coder& code, allotment& part, int version)
{
    mcs& mcs = part.mcs;
    for (int* field : {&mcs.bits, &mcs.code, &mcs.skipped_rows, &mcs.rows}) {
        uint8_t byte = *field;
        code(byte);
        *field = byte;
    }
    if (version > 2)
        code(part.harq, part.decoded_first);
}

template <class Coder>
void fields(Coder& code, report& r, int version)
{
    code(r.receiver, r.time);
    for (auto& user : r.users)
        optional_fields(code, user, [&](measurement& m) {
            code(m.session, m.counter, m.epoch, m.bits, m.tdma, m.arrival, m.frequency, m.noise,
                 m.gains);
            if (version == 1)
                return;
            code(m.code, m.blocks, m.failed_blocks, m.adaptive, m.downlink);
            if (version > 2)
                code(m.can_harq, m.backlogged);
            fields(code, m.received, version);
        });
}

template <class Coder>
void fields(Coder& code, command& c, int version)
{
    code(c.user, c.heard, c.send, c.leave_gaps, c.steer, c.epoch, c.session, c.counter, c.lateness,
         c.detuning, c.now.scale);
    if (version == 1)
        return;
    fields(code, c.now, version);
    optional_fields(code, c.next, [&](allotment& next) {
        code(c.next_counter, next.scale);
        fields(code, next, version);
    });
    for (auto& received : c.received)
        fields(code, received, version);
}

template <class Message>
std::vector<uint8_t> write(const preface& start, Message message)
{
    std::vector<uint8_t> out(start.begin(), start.end());
    auto append = [&](const auto&... field) {
        (out.insert(out.end(), (const uint8_t*)&field, (const uint8_t*)(&field + 1)), ...);
    };
    fields(append, message, start[3]);
    append(uint32_t(crc32(out.data(), out.size())));
    return out;
}

struct reader {
    const uint8_t *next, *end;

    template <class... Field>
    void operator()(Field&... field)
    {
        (take(field), ...);
    }

    template <class Field>
    void take(Field& field)
    {
        require(size_t(end - next) >= sizeof field, "the message", "is too short");
        if constexpr (std::is_same_v<Field, bool>)
            require(*next <= 1, "a flag", "must be 0 or 1");
        std::memcpy(&field, next, sizeof field);
        next += sizeof field;
    }
};

template <class Message>
Message read(const preface& start, const std::vector<uint8_t>& in)
{
    require(in.size() >= start.size() + check_size &&
                std::equal(start.begin(), start.end() - 1, in.begin()),
            "the message", "is not of the kind that this port takes");
    require(in[3] >= 1 && in[3] <= start[3], "the message's version", "must be 1, 2 or 3");
    reader code{in.data() + start.size(), in.data() + in.size()};
    Message message;
    uint32_t check;
    fields(code, message, in[3]);
    code(check);
    require(code.next == code.end, "the message", "is too long");
    require(check == crc32(in.data(), in.size() - check_size), "the message", "fails its CRC");
    return message;
}

//! False for NaN.
bool within(double value, double limit) { return std::abs(value) <= limit; }

bool within(const per_carrier& values, double limit)
{
    return std::all_of(values.begin(), values.end(),
                       [=](sample value) { return std::norm(value) <= limit * limit; });
}

bool is_sound(const std::optional<acknowledgement>& received)
{
    const auto has_a_place = [](const shortfall& s) { return s.offset < harq_piece::offsets; };
    return !received ||
           (received->information >= 0 && received->information <= 8 &&
            std::all_of(received->shortfalls.begin(), received->shortfalls.end(), has_a_place));
}

} // namespace

measurement measurement::of(const header& h)
{
    measurement m;
    m.session = h.session, m.counter = h.counter, m.epoch = h.epoch;
    m.bits = h.mcs.bits, m.code = h.mcs.code, m.tdma = h.tdma, m.adaptive = h.adaptive;
    m.downlink = h.downlink, m.can_harq = h.can_harq, m.backlogged = h.map && h.map->backlogged;
    return m;
}

std::vector<uint8_t> encode(const report& message) { return write(report_preface, message); }

std::vector<uint8_t> encode(const command& message) { return write(command_preface, message); }

report decode_report(const std::vector<uint8_t>& message)
{
    const report r = read<report>(report_preface, message);
    require(r.receiver == 1 || r.receiver == 2, "receiver", "must be 1 or 2");
    require(within(r.time, 1e16), "time", "is out of range");
    for (const auto& m : r.users)
        require(!m || (mcs{m->bits, m->code}.is_valid() && m->failed_blocks <= m->blocks &&
                       m->counter < header::counter_values && within(m->arrival, 1e16) &&
                       within(m->frequency, 0.5) && m->noise > 0 && within(m->noise, 1e30) &&
                       within(m->gains, 1e15) && is_sound(m->received)),
                "a measurement", "is out of range");
    return r;
}

command decode_command(const std::vector<uint8_t>& message)
{
    const command c = read<command>(command_preface, message);
    require(c.user == 1 || c.user == 2, "user", "must be 1 or 2");
    require(c.steer <= command::timing_and_clock && c.counter < header::counter_values &&
                within(c.lateness, frame_length) && within(c.detuning, 0.5),
            "the steering", "is out of range");
    for (const allotment& part : {c.now, c.next.value_or(c.now)}) {
        require(within(part.scale, 1.0001), "scale", "must stay within the power limit");
        require(part.mcs.is_valid() && part.mcs.is_ldpc(), "the MCS", "is out of range");
        require(!part.harq || part.mcs.bits % 2 == 0, "the order", "must be square for HARQ");
    }
    require(is_sound(c.received[0]) && is_sound(c.received[1]), "an acknowledgement",
            "is out of range");
    return c;
}

} // namespace gr::zcnoma::phy
