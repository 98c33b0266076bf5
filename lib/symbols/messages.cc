// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "checks.h"
#include <algorithm>

namespace gr::zcnoma
{
namespace
{

constexpr long version = 1;
const char* const gain_keys[3] = {"h11", "h21", "h22"};

class writer
{
public:
    writer() { add("version", pmt::from_long(version)); }
    void add(const std::string& key, const pmt::pmt_t& value)
    {
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    }
    void add(const std::string& key, const std::vector<gain>& v)
    {
        add(key, pmt::init_c64vector(v.size(), v));
    }
    void add(const std::string& key, const std::vector<double>& v)
    {
        add(key, pmt::init_f64vector(v.size(), v));
    }
    void add(const std::string& key, const std::vector<uint64_t>& v)
    {
        add(key, pmt::init_u64vector(v.size(), v));
    }

    pmt::pmt_t dict = pmt::make_dict();
};

//! Reads a dictionary, or the single (key . value) pair that GNU Radio's widgets send.
class reader
{
public:
    explicit reader(pmt::pmt_t message)
    {
        if (pmt::is_pair(message) && pmt::is_symbol(pmt::car(message)))
            message = pmt::list1(message);
        // pmt::is_dict accepts any pair, a PDU included, so walk the list.
        for (; !pmt::is_null(message); message = pmt::cdr(message)) {
            require(pmt::is_pair(message) && pmt::is_pair(pmt::car(message)) &&
                        pmt::is_symbol(pmt::caar(message)),
                    "the message", "must be a dictionary with symbols as keys");
            d_items.emplace(pmt::symbol_to_string(pmt::caar(message)), pmt::cdar(message));
        }
        require(!has("version") || integers("version") == std::vector<uint64_t>{version}, "version",
                "must be 1");
    }

    bool has(const std::string& key) const { return d_items.count(key); }

    std::vector<gain> gains(const std::string& key, size_t count,
                            const char* rule = "must hold one number for each start") const
    {
        const pmt::pmt_t& value = at(key);
        std::vector<gain> all;
        if (pmt::is_c64vector(value))
            all = pmt::c64vector_elements(value);
        else if (pmt::is_complex(value) || pmt::is_real(value) || pmt::is_integer(value))
            all = {pmt::to_complex(value)};
        require(all.size() == count, key, rule);
        return all;
    }

    std::vector<double> reals(const std::string& key, size_t count) const
    {
        require(pmt::is_f64vector(at(key)) && pmt::length(at(key)) == count, key,
                "must be an f64vector of the right length");
        return pmt::f64vector_elements(at(key));
    }

    std::vector<uint64_t> integers(const std::string& key) const
    {
        const pmt::pmt_t& value = at(key);
        if (pmt::is_u64vector(value) && pmt::length(value) > 0)
            return pmt::u64vector_elements(value);
        require(pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0), key,
                "must be an integer, not negative, or a u64vector");
        return {pmt::to_uint64(value)};
    }

    std::vector<uint64_t> starts() const
    {
        const auto all = integers("start");
        require(std::is_sorted(all.begin(), all.end()), "start", "must ascend");
        return all;
    }

private:
    const pmt::pmt_t& at(const std::string& key) const
    {
        require(has(key), key, "is missing");
        return d_items.at(key);
    }

    std::map<std::string, pmt::pmt_t> d_items;
};

} // namespace

pmt::pmt_t encode(const csi_message& message)
{
    writer out;
    for (int k = 0; k < 3; k++)
        if (!message.gains[k].empty())
            out.add(gain_keys[k], message.gains[k]);
    if (!message.starts.empty())
        out.add("start", message.starts);
    if (message.until)
        out.add("until", pmt::from_uint64(*message.until));
    return out.dict;
}

csi_message decode_csi(const pmt::pmt_t& message)
{
    const reader in(message);
    csi_message out;
    if (in.has("start"))
        out.starts = in.starts();
    if (in.has("until")) {
        out.until = in.integers("until")[0];
        require(!out.starts.empty() && *out.until > out.starts.back(), "until",
                "must lie after the last start");
    }
    require(in.has("h11") || in.has("h21") || in.has("h22"), "the message",
            "must hold h11, h21 or h22");
    for (int k = 0; k < 3; k++)
        if (in.has(gain_keys[k]))
            out.gains[k] = in.gains(gain_keys[k], std::max<size_t>(out.starts.size(), 1));
    return out;
}

pmt::pmt_t encode(const design_message& message)
{
    std::vector<uint64_t> starts;
    std::vector<gain> gains[3];
    std::vector<double> w[2], phase[2];
    for (const auto& [start, d] : message.changes) {
        starts.push_back(start);
        gains[0].push_back(d.h11);
        gains[1].push_back(d.h21);
        gains[2].push_back(d.h22);
        for (int k = 0; k < 2; k++) {
            w[k].insert(w[k].end(), d.users[k].w.begin(), d.users[k].w.end());
            phase[k].push_back(d.users[k].phase);
        }
    }
    writer out;
    out.add("start", starts);
    out.add("schedule", pmt::from_uint64(message.schedule_id));
    if (message.changes.at(0).value.downlink)
        out.add("downlink", pmt::from_long(1));
    for (int k = 0; k < 3; k++)
        out.add(gain_keys[k], gains[k]);
    for (int k = 0; k < 2; k++) {
        const std::string user = std::to_string(k + 1);
        const auto& pam = message.changes.at(0).value.users[k].pam;
        out.add("qam" + user, std::vector<uint64_t>(pam.begin(), pam.end()));
        if (const auto& points = message.changes.at(0).value.users[k].points)
            out.add("points" + user, *points);
        out.add("w" + user, w[k]);
        out.add("phase" + user, phase[k]);
    }
    return out.dict;
}

design_message decode_design(const pmt::pmt_t& message)
{
    const reader in(message);
    const auto starts = in.starts();
    const size_t n = starts.size();
    design_message out{std::vector<timed_design>(n),
                       in.has("schedule") ? in.integers("schedule")[0] : 0};
    for (int k = 0; k < 2; k++) {
        const std::string user = std::to_string(k + 1);
        const auto pam = in.integers("qam" + user);
        require(pam.size() == 2 && pam[0] <= 256 && pam[1] <= 256, "qam" + user,
                "must hold two PAM sizes");
        const auto w = in.reals("w" + user, 2 * n), phase = in.reals("phase" + user, n);
        std::shared_ptr<const std::vector<gain>> points;
        if (in.has("points" + user))
            points = std::make_shared<const std::vector<gain>>(
                in.gains("points" + user, pam[0], "must hold one number for each symbol"));
        for (size_t i = 0; i < n; i++)
            out.changes[i].value.users[k] = {
                {int(pam[0]), int(pam[1])}, {w[2 * i], w[2 * i + 1]}, phase[i], points};
    }
    const auto h11 = in.gains("h11", n), h21 = in.gains("h21", n), h22 = in.gains("h22", n);
    const bool downlink = in.has("downlink") && in.integers("downlink")[0];
    for (size_t i = 0; i < n; i++) {
        out.changes[i] = {starts[i],
                          {out.changes[i].value.users, h11[i], h21[i], h22[i], downlink}};
        out.changes[i].value.check();
    }
    return out;
}

} // namespace gr::zcnoma
