// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "emulator/emulated_radio.h"
#include "emulator/fader.h"
#include "emulator/transmit_buffer.h"

using namespace gr::zcnoma;
using phy::flaws;

void bind_emulator(py::module_& m)
{
    py::class_<flaws>(m, "RadioFlaws")
        .def(py::init())
        .def_readwrite("bits", &flaws::bits)
        .def_readwrite("image", &flaws::image)
        .def_readwrite("offset", &flaws::offset)
        .def_readwrite("saturation", &flaws::saturation)
        .def_readwrite("burst_rms", &flaws::burst_rms)
        .def_readwrite("burst_length", &flaws::burst_length)
        .def_readwrite("burst_period", &flaws::burst_period)
        .def_readwrite("stepped_gain", &flaws::stepped_gain)
        .def_readwrite("step_period", &flaws::step_period)
        .def("add_tone", [](flaws& self, gr_complex amplitude, double frequency) {
            self.tones.push_back({amplitude, frequency});
        });

    py::class_<emulated_radio, gr::block, gr::basic_block, emulated_radio::sptr>(m,
                                                                                 "emulated_radio")
        .def(py::init([](bool transmits, double carrier, double error, double drift,
                         double phase_noise, double phase_walk, double delay, uint64_t seed,
                         const flaws& flawed, uint64_t noise_seed) {
            return emulated_radio::make(
                {transmits, carrier, error, drift, phase_noise, phase_walk, delay, seed}, flawed,
                noise_seed);
        }))
        .def("set_levels", &emulated_radio::set_levels)
        .def("interrupt", &emulated_radio::interrupt);

    m.def("transmit_buffer", &make_transmit_buffer);
    m.def("fader", &make_fader);
}
