// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/zcnoma/ldpc_decoder.h>
#include <gnuradio/zcnoma/ldpc_encoder.h>

void bind_ldpc_coders(py::module_& m)
{
    using namespace gr::zcnoma;

    py::module_::import("gnuradio.fec"); // registers the base classes

    py::class_<ldpc_encoder, gr::fec::generic_encoder, ldpc_encoder::sptr>(m, "ldpc_encoder")
        .def(py::init(&ldpc_encoder::make));
    py::class_<ldpc_decoder, gr::fec::generic_decoder, ldpc_decoder::sptr>(m, "ldpc_decoder")
        .def(py::init(&ldpc_decoder::make))
        .def("get_iterations", &ldpc_decoder::get_iterations, "How many the last block took.");
}
