// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_gauge.h"
#include "notes.h"
#include <chrono>
#include <cmath>
#include <cstring>

namespace gr::zcnoma
{

radio_gauge::radio_gauge(basic_block_sptr radio)
    : sync_block("zcnoma_radio_gauge", io_signature::make(1, 1, sizeof(gr_complex)),
                 io_signature::make(1, 1, sizeof(gr_complex))),
      d_radio(std::move(radio)), d_overflows(notes_on(d_radio).overflows)
{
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

int radio_gauge::work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out)
{
    for (const auto seen = notes_on(d_radio).overflows; d_overflows < seen; d_overflows++) {
        const std::chrono::duration<double> now =
            std::chrono::system_clock::now().time_since_epoch();
        const auto time = pmt::make_tuple(pmt::from_uint64(now.count()),
                                          pmt::from_double(std::fmod(now.count(), 1)));
        add_item_tag(0, nitems_written(0), pmt::mp("rx_time"), time);
    }
    std::memcpy(out[0], in[0], count * sizeof(gr_complex));
    d_samples += count;
    return count;
}

} // namespace gr::zcnoma
