// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path.h"
#include "radio.h"
#include <deque>
#include <memory>

namespace gr::zcnoma::emulator
{

//! The emulator's parts, joined without a scheduler: the caller says when time passes.
class ZCNOMA_API stepped_air
{
public:
    //! Samples that pass at a time: a fifth of a frame, and a whole number of pieces.
    static constexpr int step_length = phy::frame_length / 5;
    static_assert(step_length % phy::oscillator::piece == 0);

    struct link {
        size_t from, to;
        std::shared_ptr<path> way;
    };

    using radios = std::vector<std::shared_ptr<radio>>;

    //! \param depth the samples that wait between each transmitter and the air
    stepped_air(const radios& transmitters, const radios& receivers, std::vector<link> links,
                size_t depth);
    ~stepped_air();

    //! Whether a transmitter must be fed before the next step.
    bool is_hungry(size_t transmitter) const;
    void feed(size_t transmitter, std::vector<sample> samples);

    void step();

    //! What a receiver got in the last step.
    const std::vector<sample>& heard(size_t receiver) const { return d_receivers.at(receiver).out; }

private:
    struct sending {
        std::shared_ptr<radio> own;
        std::deque<std::vector<sample>> queue{};
        size_t queued = 0, used = 0; //!< samples in all, and those of the first entry that are gone
        std::vector<sample> out = std::vector<sample>(step_length);

        void step();
    };

    struct receiving {
        std::shared_ptr<radio> own;
        std::vector<sample> in{}, out{};
    };

    std::vector<sending> d_transmitters;
    std::vector<receiving> d_receivers;
    const std::vector<link> d_links;
    const size_t d_depth;
    std::vector<sample> d_arriving = std::vector<sample>(step_length);
};

} // namespace gr::zcnoma::emulator
