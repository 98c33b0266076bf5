// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_gauge.h"
#include "notes.h"
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>

namespace gr::zcnoma
{

radio_gauge::radio_gauge(basic_block_sptr radio, bool limits, bool tags_overflows)
    : sync_block("zcnoma_radio_gauge", io_signature::make(1, 1, sizeof(gr_complex)),
                 io_signature::make(1, 1, sizeof(gr_complex))),
      d_radio(std::move(radio)), d_limits(limits), d_tags_overflows(tags_overflows),
      d_overflows(notes_on(d_radio).overflows)
{
    message_port_register_in(pmt::mp("async_msgs"));
    set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& event) {
        d_underruns += pmt::write_string(event).find("underflow") != std::string::npos;
    });
}

bool radio_gauge::start()
{
    d_samples = 0;
    d_running = true;
    return true;
}

bool radio_gauge::stop()
{
    d_running = false;
    return true;
}

void radio_gauge::tag_overflows()
{
    for (const auto seen = notes_on(d_radio).overflows; d_overflows < seen; d_overflows++) {
        const std::chrono::duration<double> now =
            std::chrono::system_clock::now().time_since_epoch();
        const auto time = pmt::make_tuple(pmt::from_uint64(now.count()),
                                          pmt::from_double(std::fmod(now.count(), 1)));
        add_item_tag(0, nitems_written(0), pmt::mp("rx_time"), time);
    }
}

int radio_gauge::work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out)
{
    if (d_tags_overflows)
        tag_overflows();
    if (d_limits) {
        constexpr float peak = 2047.f / 2048; // A converter of 12 bits has no code for 1.
        const auto* parts = static_cast<const float*>(in[0]);
        std::transform(parts, parts + 2 * count, static_cast<float*>(out[0]), [](float part) {
            return std::isnan(part) ? 0 : std::clamp(part, -peak, +peak);
        });
    } else {
        std::memcpy(out[0], in[0], count * sizeof(gr_complex));
    }
    d_samples += count;
    return count;
}

} // namespace gr::zcnoma
