// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter and the receiver without their blocks. Messages cross as plain Python values.
#include "bindings.h"
#include "link/pdus.h"
#include "link/receive_chain.h"
#include "link/transmit_chain.h"

using namespace gr::zcnoma;

namespace
{

//! For the messages that the chains make. pmt.to_python() would take longer than a frame's samples.
py::object plain(const pmt::pmt_t& value)
{
    size_t size;
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_uint64(value))
        return py::int_(pmt::to_uint64(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_u8vector(value)) {
        const void* data = pmt::uniform_vector_elements(value, size);
        return py::bytes(static_cast<const char*>(data), size);
    }
    if (pmt::is_c32vector(value))
        return to_array(pmt::c32vector_elements(value));
    py::dict entries;
    for (pmt::pmt_t rest = value; pmt::is_pair(rest); rest = pmt::cdr(rest))
        entries[plain(pmt::caar(rest))] = plain(pmt::cdar(rest));
    return entries;
}

//! The metadata and the bytes of a PDU.
using message = std::pair<py::dict, py::bytes>;

message split(const pmt::pmt_t& pdu) { return {plain(pmt::car(pdu)), plain(pmt::cdr(pdu))}; }

pmt::pmt_t pdu_of(const py::bytes& data)
{
    const std::string raw = data;
    return make_pdu({raw.begin(), raw.end()});
}

//! All that a receiver has put out, by port.
struct received : receive_chain::outputs {
    std::vector<message> packets, symbols;
    std::vector<py::bytes> reports;
    std::vector<py::dict> statuses;
    bool wants_symbols = true;
    std::vector<std::pair<receive_chain::port, pmt::pmt_t>> published;

    bool wants(receive_chain::port which) override
    {
        if (which == frame_reader::symbols)
            return wants_symbols;
        return which != frame_reader::constellation && which != frame_reader::cancelled;
    }

    //! This may run on any of the receiver's threads, so it must leave Python alone.
    void publish(receive_chain::port which, const pmt::pmt_t& value) override
    {
        published.emplace_back(which, value);
    }

    void convert()
    {
        for (const auto& [which, value] : published)
            if (which == frame_reader::status)
                statuses.push_back(plain(value));
            else if (which == frame_reader::reports)
                reports.push_back(plain(pmt::cdr(value)));
            else
                (which == frame_reader::symbols ? symbols : packets).push_back(split(value));
    }
};

} // namespace

void bind_link_chains(py::module_& m)
{
    py::class_<transmit_chain>(m, "TransmitChain")
        .def(py::init([](const transmitter::settings& given, uint32_t seed) {
                 return new transmit_chain(given, seed,
                                           [](const std::string&) {}); // The status tells.
             }),
             "settings"_a, "seed"_a)
        .def(
            "take_packet",
            [](transmit_chain& self, const py::bytes& data) { self.take_packet(pdu_of(data)); },
            "data"_a)
        .def(
            "take_command",
            [](transmit_chain& self, const py::bytes& data) { self.take_command(pdu_of(data)); },
            "data"_a)
        .def("next_frame", [](transmit_chain& self) { return to_array(self.next_frame()); })
        .def("status", [](const transmit_chain& self) -> py::dict { return plain(self.status()); })
        .def("symbols",
             [](const transmit_chain& self) {
                 const pmt::pmt_t pdu = self.symbols();
                 return pmt::is_null(pdu) ? std::nullopt : std::optional(split(pdu));
             })
        .def("restart", &transmit_chain::restart);

    py::class_<received>(m, "Received")
        .def_readonly("packets", &received::packets)
        .def_readonly("symbols", &received::symbols)
        .def_readonly("reports", &received::reports)
        .def_readonly("statuses", &received::statuses);

    py::class_<receive_chain>(m, "ReceiveChain")
        .def(py::init<int, uint32_t, int>(), "node"_a, "life"_a, "threads"_a = 1)
        .def(
            "process",
            [](receive_chain& self, const array<phy::sample>& samples, bool symbols) {
                received out;
                out.wants_symbols = symbols;
                self.process(samples.data(), samples.size(), out);
                self.threads().finish();
                out.convert();
                return out;
            },
            "samples"_a, "symbols"_a = true)
        .def(
            "note_load",
            [](receive_chain& self, double load, int samples) {
                self.governor().add(load, samples);
            },
            "load"_a, "samples"_a)
        .def(
            "status",
            [](const receive_chain& self, int user) -> py::dict {
                require(user > self.first_user() && user <= 2, "user",
                        "must be one that this receiver hears");
                return plain(self.describe(user - 1));
            },
            "user"_a);
}
