// SPDX-License-Identifier: GPL-3.0-or-later
// HARQ's sender and receiver, joined by a channel on the grid: no samples, and no flowgraph.
#include "expect.h"
#include "harq/receiver.h"
#include "link/inbox.h"
#include "link/outbox.h"
#include <random>

using namespace gr::zcnoma;
using namespace gr::zcnoma::phy;

namespace
{

std::mt19937 generator(1);

sample gaussian()
{
    std::normal_distribution<float> part(0, std::sqrt(0.5f));
    const float re = part(generator);
    return {re, part(generator)};
}

bool happens(double chance) { return std::bernoulli_distribution(chance)(generator); }

bytes content(int user, uint32_t number)
{
    std::minstd_rand random(2 * number + user + 1);
    bytes data(200 + random() % 900);
    std::generate(data.begin(), data.end(), random);
    return data;
}

//! One user, from its queue to what D1 delivers.
struct stream {
    explicit stream(int index, int bits, int code) : user(index), sender(index)
    {
        fields.mcs = {bits, code};
        fields.reliable = fields.harq = true;
    }

    void offer(uint32_t count)
    {
        for (; count > 0; count--)
            packets.add(content(user, offered++));
    }

    void make_frame()
    {
        packets.begin_frame();
        sender.begin_frame(packets);
        fields.counter++;
        fields.settled = packets.settled();
        fields.map.emplace().decoded_first = is_first;
        if ((fields.has_payload = sender.has_work() || packets.next()))
            symbols = sender.fill(fields, packets);
    }

    //! As the transmit and receive chains do it.
    acknowledgement deliver(const harq_outcome& outcome)
    {
        for (const packet& p : arrived.add(fields, outcome.packets))
            EXPECT(p.sequence == delivered && p.data == content(user, delivered++));
        acknowledgement news = arrived.acknowledge(fields);
        outcome.add_to(news);
        return news;
    }

    void hear(const acknowledgement& news)
    {
        const int age = fields.counter - news.counter;
        packets.acknowledge(0, news, age);
        sender.acknowledge(0, news, age);
    }

    const int user;
    bool is_first = false;
    header fields;
    outbox packets{1};
    harq::sender sender;
    bytes symbols;
    inbox arrived{0};
    uint32_t offered = 0, delivered = 0;
};

//! Both users and D1, with a noise power of 1.
struct bench {
    std::array<stream, 2> streams;
    thread_pool threads{2};
    harq::receiver receiver{{true, true}, threads};
    uint16_t session_error = 0;

    //! A user whose gain is 0 is not heard at all.
    std::array<std::optional<acknowledgement>, 2> step(std::array<sample, 2> gains)
    {
        constexpr int size = payload_rows * columns;
        std::vector<float> re(size), im(size), even(size, 1);
        payload_area area{payload_rows, re.data(), im.data(), 1, even.data(), false, {}};
        std::array<user_frame, 2> frames;
        std::vector<sample> sum(payload_rows * data_columns), points(sum.size());
        for (stream& s : streams) {
            s.make_frame();
            if (gains[s.user] == 0.f)
                continue;
            header& heard = frames[s.user].fields = s.fields;
            heard.session += session_error;
            const auto shape = harq_map::shape::for_bits(heard.mcs.bits);
            EXPECT((heard.map = harq_map::unpack(heard.map->pack(shape, heard.settled), shape,
                                                 heard.settled))
                       .has_value());
            receiver.begin(s.user, heard);
            if (!heard.has_payload)
                continue;
            payload_user& user = area.users[s.user];
            const sample gain = gains[s.user] * heard.mcs.full_scale();
            user.frame = &frames[s.user];
            user.gain.fill(gain), user.step.fill(1), user.turn.fill(1);
            const auto [on_i, on_q] = heard.mcs.pam();
            kernels::selected().map({{on_i, on_q}, {1, 1}, gain.real(), gain.imag()},
                                    s.symbols.data(), reinterpret_cast<float*>(points.data()),
                                    points.size());
            std::transform(sum.begin(), sum.end(), points.begin(), sum.begin(), std::plus());
        }
        for (size_t i = 0; i < sum.size(); i++) {
            const sample value = sum[i] + gaussian();
            const int at = i / data_columns * columns + i % data_columns;
            re[at] = value.real(), im[at] = value.imag();
        }
        if (area.users[0].frame || area.users[1].frame)
            receiver.keep(area);
        receiver.decode({}, true);
        std::array<std::optional<acknowledgement>, 2> news;
        for (stream& s : streams)
            if (gains[s.user] != 0.f) {
                receiver.report(s.user, frames[s.user]);
                news[s.user] = s.deliver(*frames[s.user].harq);
            }
        return news;
    }
};

void test_more_parity_leaves_the_code_as_it_was()
{
    for (const auto& [k, n] : {std::pair{8448, 12000}, {4000, 5000}, {1000, 4000}, {128, 400}}) {
        const bool second = ldpc_code::prefers_second_graph(k, double(k) / n);
        const ldpc_code whole = ldpc_code::mother(k, second);
        bytes message(k), all(whole.n()), standard(n);
        std::generate(message.begin(), message.end(), [] { return generator() & 1; });
        whole.encode(message.data(), all.data());
        ldpc_code(k, n).encode(message.data(), standard.data());
        EXPECT(std::equal(standard.begin(), standard.end(), all.begin()));
    }
    EXPECT(ldpc_code::mother(8448, false).n() == 66 * 384 &&
           ldpc_code::mother(3840, true).n() == 50 * 384);
}

//! The capacity of a binary input is 1/2 at an Es/N0 of -2.82 dB.
void test_information()
{
    const float snr = std::pow(10, -0.282);
    EXPECT(std::abs(harq::information_at(2, {snr})[0] - 0.5f) < 0.003f);
    std::vector<float> llrs(100000);
    for (float& llr : llrs)
        llr = 4 * snr + 4 * std::sqrt(snr) * gaussian().real();
    EXPECT(std::abs(harq::information_in(llrs.data(), llrs.size()) - 0.5f) < 0.005f);
    const float nothing[] = {0, NAN};
    EXPECT(harq::information_in(nothing, 2) < 1e-3f);
}

//! S2 meets a fade. S1 cannot decode beside it, yet needs no second round.
void test_late_cancellation(bool counts_on_it)
{
    bench b{{stream(0, 4, 120), stream(1, 4, 120)}};
    b.streams[1].is_first = counts_on_it;
    for (stream& s : b.streams)
        s.offer(2);
    auto news = b.step({2.f, sample(0.6f, 0.8f)});
    EXPECT(b.streams[0].fields.map->pieces.size() == 1 &&
           b.streams[0].delivered + b.streams[1].delivered == 0);
    EXPECT(news[1]->shortfalls.at(0).deficit > 0);
    EXPECT((news[0]->shortfalls.at(0).deficit == 0) == counts_on_it);
    for (stream& s : b.streams)
        s.hear(*news[s.user]);
    news = b.step({2.f, sample(20, 30)});
    EXPECT(b.streams[0].fields.has_payload != counts_on_it && b.streams[1].fields.has_payload);
    EXPECT(b.streams[0].delivered == 2 && b.streams[1].delivered == 2);
    EXPECT(b.receiver.frames_kept() == 0);
}

//! All parity checks hold, but the packets' CRCs are those of another session.
void test_a_false_decode_is_neither_acknowledged_nor_cancelled()
{
    for (const int error : {0, 1}) {
        bench b{{stream(0, 4, 120), stream(1, 4, 120)}};
        b.session_error = error;
        for (stream& s : b.streams)
            s.offer(2);
        const auto news = b.step({3.5f, sample(8, 6)});
        EXPECT((news[1]->next == 2) == !error && news[1]->shortfalls.size() == size_t(error));
        EXPECT(b.receiver.cleaned().empty() == bool(error));
    }
}

//! Independent fades, lost frames, and acknowledgements that are late or lost.
void test_every_packet_arrives(double loss, int delay, float amplitude, int bits)
{
    constexpr uint32_t total = 150;
    bench b{{stream(0, bits, 110), stream(1, bits, 110)}};
    b.streams[1].is_first = true;
    std::deque<std::array<std::optional<acknowledgement>, 2>> under_way;
    size_t most_kept = 0;
    int frames = 0;
    for (stream& s : b.streams)
        s.offer(total);
    for (; frames < 2000 &&
           b.streams[0].packets.settled() + b.streams[1].packets.settled() < 2 * total;
         frames++) {
        const auto fade = [&](float size) { return happens(loss / 2) ? 0.f : size * gaussian(); };
        const sample one = fade(amplitude);
        under_way.push_back(b.step({one, fade(3 * amplitude)}));
        most_kept = std::max(most_kept, b.receiver.frames_kept());
        if (int(under_way.size()) <= delay)
            continue;
        for (stream& s : b.streams)
            if (under_way[0][s.user] && !happens(loss))
                s.hear(*under_way[0][s.user]);
        under_way.pop_front();
    }
    EXPECT(b.streams[0].delivered == total && b.streams[1].delivered == total);
    EXPECT(most_kept > 2 && b.receiver.frames_kept() == 0);
    b.step({1.f, 1.f});
    EXPECT(b.streams[0].sender.is_idle() && !b.streams[0].fields.has_payload);
}

void test_a_map_is_refused_or_understood_in_full()
{
    int understood = 0;
    for (int round = 0; round < 20000; round++) {
        const auto shape = harq_map::shape::for_bits(2 + 2 * (round % 2));
        harq_map map;
        for (int left = harq_map::slots; left > 0 && int(map.pieces.size()) < shape.most_pieces;) {
            const int slots = 1 + generator() % harq_map::slots;
            map.pieces.push_back(
                {{uint32_t(generator() % 4096 - 9), int(8 + generator() % 2047 * 8)},
                 int(generator() % 128),
                 happens(0.3) ? left : slots});
            left -= map.pieces.back().slots;
        }
        bytes packed = map.pack(shape, -9);
        const bool spoilt = happens(0.5);
        packed[generator() % packed.size()] ^= spoilt << generator() % 8;
        const auto found = harq_map::unpack(packed, shape, -9);
        int slots = 0;
        for (size_t i = 0; found && i < found->pieces.size(); i++) {
            EXPECT(found->pieces[i].block == map.pieces[i].block &&
                   found->pieces[i].offset == map.pieces[i].offset);
            slots += found->pieces[i].slots;
        }
        EXPECT(!found || (!spoilt && slots == harq_map::slots));
        understood += found.has_value();
    }
    EXPECT(understood > 2000);
}

} // namespace

int main()
{
    test_more_parity_leaves_the_code_as_it_was();
    test_information();
    test_late_cancellation(true);
    test_late_cancellation(false);
    test_a_false_decode_is_neither_acknowledged_nor_cancelled();
    test_every_packet_arrives(0, 3, 5, 6);
    test_every_packet_arrives(0.4, 20, 5, 8);
    test_every_packet_arrives(0.3, 5, 0.7, 2);
    test_a_map_is_refused_or_understood_in_full();
    return summary();
}
