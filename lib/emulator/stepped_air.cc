// SPDX-License-Identifier: GPL-3.0-or-later
#include "stepped_air.h"
#include <algorithm>

namespace gr::zcnoma::emulator
{
namespace
{

//! A radio's clock is not the air's, so in one step it takes or makes up to this many samples more.
constexpr int slack = 2 * phy::oscillator::piece;

} // namespace

stepped_air::stepped_air(const radios& transmitters, const radios& receivers,
                         std::vector<link> links, size_t depth)
    : d_links(std::move(links)), d_depth(depth)
{
    for (const auto& each : transmitters)
        d_transmitters.push_back({each});
    for (const auto& each : receivers)
        d_receivers.push_back({each});
}

stepped_air::~stepped_air() = default;

bool stepped_air::is_hungry(size_t transmitter) const
{
    return d_transmitters.at(transmitter).queued < d_depth + step_length + slack;
}

void stepped_air::feed(size_t transmitter, std::vector<sample> samples)
{
    sending& to = d_transmitters.at(transmitter);
    to.queued += samples.size();
    to.queue.push_back(std::move(samples));
}

void stepped_air::sending::step()
{
    for (int made = 0; made < step_length;) {
        if (queue.empty())
            throw std::logic_error("a hungry transmitter was not fed");
        const std::vector<sample>& first = queue.front();
        const auto done =
            own->process(first.data() + used, first.size() - used, &out[made], step_length - made);
        made += done.made;
        queued -= done.taken;
        if ((used += done.taken) == first.size()) {
            queue.pop_front();
            used = 0;
        }
    }
}

void stepped_air::step()
{
    for (sending& each : d_transmitters)
        each.step();
    for (receiving& each : d_receivers)
        each.in.assign(step_length, 0);
    for (const link& each : d_links) {
        each.way->process(d_transmitters.at(each.from).out.data(), d_arriving.data(), step_length);
        std::vector<sample>& sum = d_receivers.at(each.to).in;
        std::transform(sum.begin(), sum.end(), d_arriving.begin(), sum.begin(), std::plus());
    }
    for (receiving& each : d_receivers) {
        each.out.resize(step_length + slack);
        each.out.resize(
            each.own->process(each.in.data(), step_length, each.out.data(), each.out.size()).made);
    }
}

} // namespace gr::zcnoma::emulator
