// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "fec/thresholds.h"
#include "link/pdus.h"
#include "link/seeds.h"
#include "phy/feedback.h"
#include "phy/packets.h"
#include <gnuradio/zcnoma/receiver.h>
#include <gnuradio/zcnoma/transmitter.h>

using namespace gr::zcnoma;
using namespace gr::zcnoma::phy;

namespace
{

template <class Class, class Owner>
void def_per_carrier(Class& bound, const char* name, per_carrier Owner::*member)
{
    bound.def_property(
        name, [=](const Owner& self) { return array<sample>(data_columns, (self.*member).data()); },
        [=](Owner& self, const array<sample>& values) {
            if (values.size() != data_columns)
                throw std::invalid_argument("one value for each data subcarrier is needed");
            std::copy_n(values.data(), data_columns, (self.*member).begin());
        });
}

template <class Message>
auto message_class(py::module_& m, const char* name, Message (*decode)(const std::vector<uint8_t>&))
{
    return py::class_<Message>(m, name)
        .def(py::init())
        .def(py::init([=](const py::bytes& data) {
            const std::string raw = data;
            return decode({raw.begin(), raw.end()});
        }))
        .def("__bytes__", [](const Message& self) {
            const auto data = encode(self);
            return py::bytes(reinterpret_cast<const char*>(data.data()), data.size());
        });
}

void bind_feedback(py::module_& m)
{
    py::class_<acknowledgement>(m, "Acknowledgement")
        .def_readonly("progress", &acknowledgement::progress)
        .def_readonly("information", &acknowledgement::information);

    py::class_<mcs>(m, "Mcs")
        .def(py::init([](int bits, int code, int skipped_rows, int rows) {
                 return mcs{bits, code, skipped_rows, rows};
             }),
             "bits"_a = 4, "code"_a = mcs::rate_unit / 2, "skipped_rows"_a = 0,
             "rows"_a = payload_rows)
        .def_readonly("bits", &mcs::bits)
        .def_readonly("code", &mcs::code)
        .def_readonly("skipped_rows", &mcs::skipped_rows)
        .def_readonly("rows", &mcs::rows)
        .def_property_readonly("code_rate", &mcs::code_rate)
        .def_property_readonly("data_bits", &mcs::data_bits)
        .def("__eq__", [](const mcs& self, const py::object& other) {
            return py::isinstance<mcs>(other) && self == other.cast<mcs>();
        });

    py::class_<allotment> part(m, "Allotment");
    part.def(py::init())
        .def_readwrite("mcs", &allotment::mcs)
        .def_readwrite("harq", &allotment::harq)
        .def_readwrite("decoded_first", &allotment::decoded_first);
    def_per_carrier(part, "scale", &allotment::scale);

    py::class_<measurement> measured(m, "Measurement");
    measured.def(py::init())
        .def_readwrite("session", &measurement::session)
        .def_readwrite("counter", &measurement::counter)
        .def_readwrite("epoch", &measurement::epoch)
        .def_readwrite("bits", &measurement::bits)
        .def_readwrite("code", &measurement::code)
        .def_readwrite("blocks", &measurement::blocks)
        .def_readwrite("failed_blocks", &measurement::failed_blocks)
        .def_readwrite("adaptive", &measurement::adaptive)
        .def_readwrite("downlink", &measurement::downlink)
        .def_readwrite("can_harq", &measurement::can_harq)
        .def_readwrite("backlogged", &measurement::backlogged)
        .def_readwrite("received", &measurement::received)
        .def_readwrite("tdma", &measurement::tdma)
        .def_readwrite("arrival", &measurement::arrival)
        .def_readwrite("frequency", &measurement::frequency)
        .def_readwrite("noise", &measurement::noise);
    def_per_carrier(measured, "gains", &measurement::gains);

    message_class(m, "Report", decode_report)
        .def_readwrite("receiver", &report::receiver)
        .def_readwrite("time", &report::time)
        .def_readwrite("users", &report::users);

    auto order = message_class(m, "Command", decode_command);
    order.def_readwrite("user", &command::user)
        .def_readwrite("heard", &command::heard)
        .def_readwrite("send", &command::send)
        .def_readwrite("leave_gaps", &command::leave_gaps)
        .def_readwrite("steer", &command::steer)
        .def_readwrite("epoch", &command::epoch)
        .def_readwrite("session", &command::session)
        .def_readwrite("counter", &command::counter)
        .def_readwrite("lateness", &command::lateness)
        .def_readwrite("detuning", &command::detuning)
        .def_readwrite("now", &command::now)
        .def_readwrite("next", &command::next)
        .def_readwrite("next_counter", &command::next_counter)
        .def_readwrite("received", &command::received)
        .def("for_frame", &command::for_frame);
    order.attr("TIMING") = int(command::timing);
    order.attr("TIMING_AND_CLOCK") = int(command::timing_and_clock);
}

} // namespace

void bind_link_blocks(py::module_& m)
{
    m.attr("FRAME_VERSION") = frame_version;
    m.attr("FRAME_LENGTH") = frame_length;
    m.attr("FFT_SIZE") = fft_size;
    m.attr("COLUMNS") = columns;
    m.attr("PACKET_OVERHEAD") = int(packet::overhead);
    m.attr("RATE_UNIT") = int(mcs::rate_unit);
    m.attr("LOWEST_RATE") = int(mcs::lowest_rate);
    m.attr("PAYLOAD_ROWS") = payload_rows;
    m.attr("COUNTER_VALUES") = int(header::counter_values);
    m.attr("LDPC_THRESHOLDS") = ldpc_thresholds;
    m.attr("BACKOFF_DB") = default_backoff_db;
    m.def("repeat_seeds", &repeat_seeds);
    m.attr("DATA_CARRIERS") = std::vector(carriers().begin(), carriers().begin() + data_columns);
    bind_feedback(m);

    py::class_<transmitter::settings>(m, "TransmitterSettings")
        .def(py::init([](int user, int qam, int fec, double code_rate, bool tdma, double backoff_db,
                         bool reliable, bool downlink, bool harq) {
                 return transmitter::settings{user,      qam,      transmitter::code(fec),
                                              code_rate, tdma,     backoff_db,
                                              reliable,  downlink, harq};
             }),
             "user"_a, "qam"_a, "fec"_a, "code_rate"_a, "tdma"_a, "backoff_db"_a, "reliable"_a,
             "downlink"_a, "harq"_a);

    // Runs poll the sample counts. The inherited bindings take 0.2 ms to find the virtual base.
    sync_class<transmitter>(m, "transmitter")
        .def(py::init(py::overload_cast<const transmitter::settings&>(&transmitter::make)))
        .def("max_packet", &transmitter::max_packet)
        .def("frame_bytes", &transmitter::frame_bytes)
        .def("set_backoff_db", &transmitter::set_backoff_db)
        .def("restart", &transmitter::restart)
        .def(
            "nitems_written",
            [](transmitter& self, unsigned port) { return self.nitems_written(port); },
            py::arg("which_output"));

    sync_class<receiver>(m, "receiver")
        .def(py::init(&receiver::make), "node"_a, "threads"_a, "radio_rate"_a)
        .def("status", &receiver::status)
        .def("_confirm", &receiver::confirm)
        .def(
            "nitems_read", [](receiver& self, unsigned port) { return self.nitems_read(port); },
            py::arg("which_input"));

    // PMT's own bindings copy vectors through Python lists, one element at a time.
    m.def("make_pdu", [](const py::bytes& data) {
        const std::string raw = data;
        return pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(raw.size(), (const uint8_t*)raw.data()));
    });
    m.def("pdu_bytes", [](const pmt::pmt_t& message) {
        const auto data = bytes_of(message, SIZE_MAX);
        return py::bytes(reinterpret_cast<const char*>(data.data()), data.size());
    });
}
