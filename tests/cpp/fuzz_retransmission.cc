// SPDX-License-Identifier: GPL-3.0-or-later
// An outbox and two inboxes, between which frames and acknowledgements are lost and delayed.
#include "expect.h"
#include "link/inbox.h"
#include "link/outbox.h"
#include <cstring>
#include <random>

using namespace gr::zcnoma;

namespace
{

struct listener {
    phy::unpacker reader;
    inbox box{0};
    std::deque<std::pair<int, phy::acknowledgement>> under_way; // and the frame that each is of
    uint32_t delivered = 0, kept = 0;
};

bytes content(uint32_t number) { return bytes(1 + number * 37 % 300, number); }

} // namespace

void fuzz_retransmission(std::mt19937& random)
{
    const bool reliable = random() % 4;
    const unsigned loss = random() % 50, delay = random() % 30;
    outbox sender(reliable ? 2 : 0);
    phy::packer writer;
    listener listeners[2];
    phy::header fields;
    fields.reliable = reliable;
    const unsigned pause = random() % 2 * 700; // of D2's reader, longer than the sender's patience
    constexpr uint32_t total = 1500;
    uint32_t offered = 0;
    for (int frame = 0; frame < 6000 && sender.settled() < total; frame++) {
        for (; offered < total && sender.queued() < 40; offered++)
            sender.add(content(offered));
        if (random() % 200 == 0) {
            fields.session = (fields.session + 1) % phy::header::lives;
            sender.restart();
            writer = {};
        }
        fields.mcs = {int(2 + random() % 7), 48 + int(random() % 173), 0, int(6 + random() % 30)};
        sender.begin_frame();
        fields.settled = sender.settled();
        const bytes payload = writer.fill(fields, sender);
        for (int r = 0; r < 2; r++) {
            listener& l = listeners[r];
            if (r == 0 || frame >= int(pause))
                l.kept = l.delivered;
            l.box.confirm(l.kept);
            if (frame == 0 || random() % 100 >= loss) {
                for (const phy::packet& p : l.box.add(fields, l.reader.read(fields, payload))) {
                    EXPECT(p.data == content(p.sequence) &&
                           (!reliable || p.sequence == l.delivered));
                    l.delivered++;
                }
                if (reliable && random() % 100 >= loss)
                    l.under_way.emplace_back(frame, l.box.acknowledge(fields));
            }
            for (; !l.under_way.empty() && l.under_way[0].first + int(delay) <= frame;
                 l.under_way.pop_front())
                sender.acknowledge(r, l.under_way[0].second, frame - l.under_way[0].first);
        }
        EXPECT(sender.unacknowledged() <= phy::acknowledgement::window);
        EXPECT(!reliable || sender.settled() <= listeners[1].kept);
    }
    fields.settled = sender.settled();
    for (listener& l : listeners) {
        l.box.add(fields, {});
        EXPECT(sender.sent() == total && l.delivered + l.box.lost() == total);
        EXPECT(!reliable || l.delivered == total);
    }
    EXPECT(sender.abandoned() == 0);
    EXPECT(loss > 0 || sender.resent() == 0);
}
