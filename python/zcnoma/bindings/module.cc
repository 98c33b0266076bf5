// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "kernels/dispatch.h"
#include <gnuradio/basic_block.h>

PYBIND11_MODULE(_native, m)
{
    namespace kernels = gr::zcnoma::kernels;

    py::module_::import("gnuradio.gr"); // registers the base classes

    m.def("simd_path", [] { return kernels::selected().name; });
    m.def("simd_paths", [] {
        std::vector<std::string> names;
        for (const auto* path : kernels::supported())
            names.push_back(path->name);
        return names;
    });
    m.def("use_count", [](const gr::basic_block_sptr& block) { return block.use_count(); });
    bind_symbol_blocks(m);
    bind_points(m);
    bind_ldpc_coders(m);
    bind_link_blocks(m);
    bind_link_chains(m);
    bind_emulator(m);
    bind_driver_helpers(m);
}
