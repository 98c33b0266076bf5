// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "drivers/notes.h"
#include "drivers/radio_gauge.h"

using namespace gr::zcnoma;

void bind_driver_helpers(py::module_& m)
{
    py::class_<driver_notes>(m, "DriverNotes")
        .def_readonly("fatal", &driver_notes::fatal)
        .def_readonly("warning", &driver_notes::warning);
    m.def("notes_on", &notes_on);

    sync_class<radio_gauge>(m, "radio_gauge")
        .def(py::init([](const gr::basic_block_sptr& radio, bool limits, bool tags_overflows) {
                 return gnuradio::make_block_sptr<radio_gauge>(radio, limits, tags_overflows);
             }),
             "radio"_a, "limits"_a, "tags_overflows"_a)
        .def("running", &radio_gauge::running)
        .def("underruns", &radio_gauge::underruns)
        .def("samples", &radio_gauge::samples);
}
