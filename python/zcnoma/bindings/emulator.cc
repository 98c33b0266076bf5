// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "emulator/blocks.h"
#include "emulator/stepped_air.h"

using namespace gr::zcnoma;
using phy::flaws;

void bind_emulator(py::module_& m)
{
    using namespace emulator;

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
        .def(
            "add_tone",
            [](flaws& self, gr_complex amplitude, double frequency) {
                self.tones.push_back({amplitude, frequency});
            },
            "amplitude"_a, "frequency"_a);

    py::class_<radio, std::shared_ptr<radio>>(m, "Radio")
        .def(py::init([](bool transmits, double carrier, double error, double drift,
                         double phase_noise, double phase_walk, double delay, uint64_t seed,
                         const flaws& flawed, uint64_t noise_seed) {
                 return new radio(
                     {transmits, carrier, error, drift, phase_noise, phase_walk, delay, seed},
                     flawed, noise_seed);
             }),
             "transmits"_a, "carrier"_a, "error"_a, "drift"_a, "phase_noise"_a, "phase_walk"_a,
             "delay"_a, "seed"_a, "flaws"_a, "noise_seed"_a)
        .def("set_levels", &radio::set_levels, "noise_power"_a, "full_scale"_a)
        .def("interrupt", &radio::interrupt, "samples"_a)
        .def("block", &radio_block);

    py::class_<path, std::shared_ptr<path>>(m, "Path")
        .def(py::init([](const std::vector<std::pair<gr_complexd, double>>& given,
                         const array<double>& times, const array<sample>& taps) {
                 std::vector<ray> rays;
                 for (const auto& [gain, shift] : given)
                     rays.push_back({gain, shift});
                 if (taps.ndim() != 2 || taps.shape(0) != times.size() || taps.shape(1) < 1)
                     throw std::invalid_argument("a trace needs a row of taps for each time");
                 return new path(rays, {to_vector(times), to_vector(taps), size_t(taps.shape(1))});
             }),
             "rays"_a, "times"_a, "taps"_a)
        .def(
            "set_taps",
            [](path& self, const array<sample>& taps) { self.set_taps(to_vector(taps)); }, "taps"_a)
        .def(
            "response", [](const path& self, double time) { return to_array(self.response(time)); },
            "time"_a)
        .def("block", &path_block);

    m.def("transmit_buffer", &transmit_buffer, "depth"_a);

    m.attr("STEP_LENGTH") = stepped_air::step_length;
    py::class_<stepped_air>(m, "SteppedAir")
        .def(py::init(
                 [](const stepped_air::radios& transmitters, const stepped_air::radios& receivers,
                    const std::vector<std::tuple<size_t, size_t, std::shared_ptr<path>>>& given,
                    size_t depth) {
                     std::vector<stepped_air::link> links;
                     for (const auto& [from, to, way] : given)
                         links.push_back({from, to, way});
                     return new stepped_air(transmitters, receivers, links, depth);
                 }),
             "transmitters"_a, "receivers"_a, "links"_a, "depth"_a)
        .def("is_hungry", &stepped_air::is_hungry, "transmitter"_a)
        .def(
            "feed",
            [](stepped_air& self, size_t to, const array<sample>& samples) {
                self.feed(to, to_vector(samples));
            },
            "transmitter"_a, "samples"_a)
        .def("step", &stepped_air::step)
        .def(
            "heard", [](const stepped_air& self, size_t by) { return to_array(self.heard(by)); },
            "receiver"_a);
}
