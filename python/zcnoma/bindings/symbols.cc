// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "symbols/planner.h"
#include <gnuradio/zcnoma/demapper.h>
#include <gnuradio/zcnoma/joint_decoder.h>
#include <gnuradio/zcnoma/joint_demapper.h>
#include <gnuradio/zcnoma/mapper.h>
#include <gnuradio/zcnoma/soft_demapper.h>
#include <gnuradio/zcnoma/soft_joint_demapper.h>
#include <gnuradio/zcnoma/z_channel.h>

using namespace gr::zcnoma;

namespace
{

using tables = std::array<std::vector<gain>, 2>; //!< empty for QAM

//! Designs for n starts. gains is (n, 3), w is (n, user, axis) and phase is (n, user).
std::vector<timed_design> timed_designs(const std::vector<uint64_t>& starts,
                                        std::array<std::array<int, 2>, 2> pam, array<gain> gains,
                                        array<double> w, array<double> phase, bool downlink,
                                        const tables& points)
{
    std::shared_ptr<const std::vector<gain>> shared[2];
    for (int k = 0; k < 2; k++)
        if (!points[k].empty())
            shared[k] = std::make_shared<const std::vector<gain>>(points[k]);
    std::vector<timed_design> all(starts.size());
    for (size_t i = 0; i < all.size(); i++) {
        all[i] = {starts[i], {{}, gains.at(i, 0), gains.at(i, 1), gains.at(i, 2), downlink}};
        for (int k = 0; k < 2; k++)
            all[i].value.users[k] = {
                pam[k], {w.at(i, k, 0), w.at(i, k, 1)}, phase.at(i, k), shared[k]};
    }
    return all;
}

//! Keeps a batch of designs out of Python lists.
struct designs {
    std::vector<timed_design> all;
};

template <class Block>
auto soft_class(py::module_& m, const char* name)
{
    return py::class_<Block, gr::block, gr::basic_block, typename Block::sptr>(m, name)
        .def(py::init(&Block::make))
        .def("set_design", &Block::set_design)
        .def("set_noise_power", &Block::set_noise_power);
}

} // namespace

void bind_symbol_blocks(py::module_& m)
{
    py::class_<designs>(m, "Designs")
        .def(py::init([](const std::vector<uint64_t>& starts, std::array<std::array<int, 2>, 2> pam,
                         array<gain> gains, array<double> w, array<double> phase, bool downlink,
                         const tables& points) {
            return designs{timed_designs(starts, pam, gains, w, phase, downlink, points)};
        }));

    py::class_<schedule, schedule::sptr>(m, "Schedule").def(py::init([](const designs& initial) {
        return schedule::make(initial.all.at(0).value);
    }));

    py::class_<planner>(m, "Planner")
        .def(py::init([](const designs& initial) { return planner(initial.all.at(0).value); }))
        .def("shared", &planner::shared)
        .def("plan", [](planner& self, const designs& changes) { return self.plan(changes.all); })
        .def("start", &planner::start)
        .def("release", &planner::release)
        .def("stop", &planner::stop);

    py::class_<csi_message>(m, "Csi")
        .def(py::init(&decode_csi))
        .def_readonly("gains", &csi_message::gains)
        .def_readonly("starts", &csi_message::starts)
        .def_readonly("until", &csi_message::until);

    sync_class<mapper>(m, "mapper")
        .def(py::init(&mapper::make))
        .def("set_design", &mapper::set_design);

    sync_class<joint_demapper>(m, "joint_demapper")
        .def(py::init(&joint_demapper::make))
        .def("set_design", &joint_demapper::set_design)
        .def("set_h11", &joint_demapper::set_h11)
        .def("set_h21", &joint_demapper::set_h21);

    sync_class<demapper>(m, "demapper")
        .def(py::init(&demapper::make))
        .def("set_design", &demapper::set_design)
        .def("set_h22", &demapper::set_h22);

    py::enum_<llr_method>(m, "LlrMethod")
        .value("maxlog", llr_method::maxlog)
        .value("exact", llr_method::exact);

    soft_class<soft_joint_demapper>(m, "soft_joint_demapper")
        .def("set_method", &soft_joint_demapper::set_method)
        .def("set_h11", &soft_joint_demapper::set_h11)
        .def("set_h21", &soft_joint_demapper::set_h21);

    soft_class<soft_demapper>(m, "soft_demapper")
        .def("set_method", &soft_demapper::set_method)
        .def("set_h22", &soft_demapper::set_h22);

    soft_class<joint_decoder>(m, "joint_decoder")
        .def("set_h11", &joint_decoder::set_h11)
        .def("set_h21", &joint_decoder::set_h21);

    sync_class<z_channel>(m, "z_channel")
        .def(py::init(&z_channel::make))
        .def("set_gains", &z_channel::set_gains)
        .def("set_noise_power", &z_channel::set_noise_power)
        .def("set_variances", &z_channel::set_variances);
}
