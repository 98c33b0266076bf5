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
        .def(py::init([](const gr::basic_block_sptr& radio) {
            return gnuradio::make_block_sptr<radio_gauge>(radio);
        }))
        .def("running", &radio_gauge::running)
        .def("samples", &radio_gauge::samples);
}
