// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <thread>

namespace gr::zcnoma
{

/*!
 * The number of code blocks in the packet that a coder object works on.
 *
 * GNU Radio's tagged and message blocks announce each packet's size, and most of them ignore the
 * answer. So a packet of several blocks must be coded as one frame, and any other size must give a
 * frame without blocks. Each thread has its own count, so that blocks may share a coder object.
 */
class frame_size
{
public:
    explicit frame_size(int k) : d_k(k) {}

    //! Whether the caller is still building a flowgraph, and so has no packet yet.
    bool is_building() const { return std::this_thread::get_id() == d_builder; }

    int blocks() const { return last().owner == this ? last().blocks : 1; }

    //! Returns what set_frame_size() should.
    bool announce(unsigned bits)
    {
        if (is_building()) // A tagged block announces its MTU.
            return bits == d_k;
        last() = {this, bits % d_k ? 0 : int(bits / d_k), bits};
        return true;
    }

    //! Why the frame has no blocks.
    std::string refusal() const
    {
        return "a packet of " + std::to_string(last().bits) +
               " data bits is refused: it must be whole blocks of k = " + std::to_string(d_k);
    }

    // Which sizes the caller has asked for since it announced the packet.
    void note_input_size() { last().knows_input = true; }
    void note_output_size() { last().knows_output = true; }

    //! Only the tagged decoder does. The message decoders publish as many bits as they expected.
    bool decoder_heeds_refusal() const { return last().knows_output && !last().knows_input; }

private:
    struct packet {
        const frame_size* owner = nullptr;
        int blocks = 1;
        unsigned bits = 0;
        bool knows_input = false, knows_output = false;
    };

    static packet& last()
    {
        thread_local packet own;
        return own;
    }

    const unsigned d_k;
    const std::thread::id d_builder = std::this_thread::get_id();
};

} // namespace gr::zcnoma
