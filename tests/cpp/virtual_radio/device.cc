// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module with a virtual radio for each profile; tests/support/virtual_bench.py runs it.
//
// ZCNOMA_AIR is a folder with a socket SERIAL.tx0 and so on for each channel. Each stream's start
// adds a line of JSON to its file "starts". The device argument `fault` makes a radio misbehave.
#include "air_port.h"
#include "profiles.h"
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <atomic>
#include <deque>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>

using namespace SoapySDR;
using namespace std::chrono_literals;
using std::string;
using names = std::vector<string>;

namespace
{

constexpr size_t until_fault = 100'000; // samples of the air
constexpr long long slow_start = 1.2e9; // ns that a B210 takes to make its first streamer

string variable(const char* name) { return getenv(name) ? getenv(name) : ""; }

string value_of(const Kwargs& args, const string& key)
{
    return args.count(key) ? args.at(key) : "";
}

double clip(double value, const Range& range)
{
    return std::clamp(value, range.minimum(), range.maximum());
}

struct stream {
    int direction;
    std::vector<size_t> channels;
    size_t depth, factor = 1, passed = 0, overflows = 0;
    std::deque<air_port> ports = {};
    std::vector<std::deque<sample>> queues = {};
};

class radio : public Device
{
public:
    radio(const string& driver, const Kwargs& args)
        : d_driver(driver), d_is(profiles.at(driver)), d_fault(value_of(args, "fault")),
          d_serial(value_of(args, driver == "plutosdr" ? "uri" : "serial"))
    {
        if (driver == "plutosdr") { // its driver keeps one context for the whole process
            static const string first = d_serial;
            d_serial = first;
        }
        for (const int way : {SOAPY_SDR_TX, SOAPY_SDR_RX})
            for (auto& channel : d_set[way])
                channel.gain = of(way).first_gain;
        hang_if("open");
    }

    ~radio() override { hang_if("close"); }

    string getDriverKey() const override { return d_driver; }
    string getHardwareKey() const override { return d_driver == "b210" ? "B210" : d_driver; }
    Kwargs getHardwareInfo() const override { return {{"serial", d_serial}}; }
    size_t getNumChannels(int way) const override { return of(way).channels; }

    names listAntennas(int way, size_t) const override { return of(way).antennas; }
    void setAntenna(int way, size_t c, const string& name) override
    {
        d_set[way][c].antenna = name;
    }
    string getAntenna(int way, size_t c) const override
    {
        return d_set[way][c].antenna.empty() ? of(way).antennas[0] : d_set[way][c].antenna;
    }

    bool hasDCOffsetMode(int, size_t) const override { return d_driver == "plutosdr"; }
    void setDCOffsetMode(int way, size_t c, bool on) override { d_set[way][c].dc_removal = on; }
    bool hasGainMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && d_driver != "hackrf";
    }
    void setGainMode(int way, size_t c, bool on) override { d_set[way][c].agc = on; }

    names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, size_t, const string&) const override { return of(way).gain; }
    double getGain(int way, size_t c, const string&) const override { return d_set[way][c].gain; }
    void setGain(int way, size_t c, const string&, double gain) override
    {
        if (d_fault != "deaf")
            d_set[way][c].gain = std::floor(clip(gain, of(way).gain));
    }

    // The channels of a direction share one LO. Only a B210 can also shift each digitally.
    names listFrequencies(int, size_t) const override
    {
        return d_driver == "b210" ? names{"RF", "BB"} : names{"RF"};
    }
    RangeList getFrequencyRange(int, size_t, const string& name) const override
    {
        return {name == "RF" ? d_is.frequency : Range(-d_clock / 2, d_clock / 2)};
    }
    void setFrequency(int way, size_t c, const string& name, double hertz, const Kwargs&) override
    {
        (name == "RF" ? d_lo[way] : d_set[way][c].shift) =
            std::floor(clip(hertz, getFrequencyRange(way, c, name)[0]));
    }
    double getFrequency(int way, size_t c, const string& name) const override
    {
        return name == "RF" ? d_lo[way] : d_set[way][c].shift;
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_is.rates; }
    double getSampleRate(int way, size_t) const override { return d_rate[way] - d_is.rate_cut; }
    void setSampleRate(int way, size_t, double rate) override
    {
        d_rate[way] = d_driver == "b210" ? d_clock / std::round(d_clock / rate) : rate;
        if (d_driver == "plutosdr") // one clock serves both directions
            d_rate[1 - way] = rate;
    }
    void setMasterClockRate(double rate) override { d_clock = rate; }
    double getMasterClockRate() const override { return d_clock; }

    RangeList getBandwidthRange(int, size_t) const override { return d_is.bandwidths; }
    double getBandwidth(int way, size_t c) const override { return d_set[way][c].bandwidth; }
    void setBandwidth(int way, size_t c, double hertz) override
    {
        d_set[way][c].bandwidth = std::max(hertz, d_is.bandwidths[0].minimum());
    }

    // No cable brings a reference or a PPS. The clock moves only while a streamer is made, so a
    // busy machine makes no command late.
    names listClockSources() const override
    {
        return d_driver == "b210" ? names{"internal", "external", "gpsdo"} : names{};
    }
    names listTimeSources() const override { return listClockSources(); }
    void setClockSource(const string& source) override { d_reference = source; }
    string getClockSource() const override { return d_reference; }
    names listSensors() const override { return {"ref_locked"}; }
    ArgInfo getSensorInfo(const string&) const override
    {
        ArgInfo info;
        info.type = ArgInfo::BOOL;
        return info;
    }
    string readSensor(const string&) const override
    {
        return d_fault == "no_reference" ? "false" : "true";
    }
    long long getHardwareTime(const string& what) const override
    {
        return what == "PPS" ? 0 : d_now.load();
    }

    ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        ArgInfo buffers;
        buffers.key = "buffers";
        return d_driver == "hackrf" || d_driver == "rtlsdr" ? ArgInfoList{buffers} : ArgInfoList{};
    }
    size_t getStreamMTU(Stream*) const override { return d_is.mtu; }

    Stream* setupStream(int way, const string&, const std::vector<size_t>& channels,
                        const Kwargs& args) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_fault == "start")
            throw std::runtime_error("Unable to create buffer!");
        hang_if("hang");
        if (d_driver == "b210" && d_now == 0) {
            std::this_thread::sleep_for(std::chrono::nanoseconds(slow_start));
            d_now = slow_start;
        }
        size_t depth = d_is.queue;
        if (d_driver == "hackrf" && args.count("buffers"))
            depth = (std::stoi(args.at("buffers")) + hackrf_usb_transfers) * hackrf_buffer;
        return reinterpret_cast<Stream*>(new stream{way, channels, depth});
    }

    int activateStream(Stream* handle, int flags, long long time, size_t) override
    {
        const std::lock_guard lock(d_mutex);
        auto& s = *reinterpret_cast<stream*>(handle);
        if (!s.ports.empty() || late(flags, time))
            return 0;
        const int way = s.direction;
        const double rate = d_rate[way];
        s.factor = std::lround(rate / std::stod(variable("ZCNOMA_AIR_RATE")));
        s.queues.resize(s.channels.size());
        for (const size_t c : s.channels) {
            const auto& set = d_set[way][c];
            const bool sends = way == SOAPY_SDR_TX;
            const string name = d_serial + (sends ? ".tx" : ".rx") + std::to_string(c);
            const double centre = d_lo[way] + (sends ? set.shift : -set.shift); // UHD's signs
            const double shift = centre - std::stod(variable("ZCNOMA_AIR_FREQUENCY"));
            s.ports.emplace_back(variable("ZCNOMA_AIR") + "/" + name, s.factor, shift / rate,
                                 set.shift == 0 ? of(way).dc : 0);
            std::ostringstream line;
            line << std::fixed << R"({"port": ")" << name << R"(", "antenna": ")"
                 << getAntenna(way, c) << R"(", "rate": )" << rate << R"(, "lo": )" << d_lo[way]
                 << R"(, "centre": )" << centre << R"(, "gain": )" << set.gain
                 << R"(, "bandwidth": )" << set.bandwidth << R"(, "agc": )" << set.agc
                 << R"(, "dc_removal": )" << set.dc_removal << R"(, "queue": )" << s.depth
                 << R"(, "reference": ")" << d_reference << "\"}\n";
            std::ofstream(variable("ZCNOMA_AIR") + "/starts", std::ios::app) << line.str();
        }
        for (auto& port : s.ports)
            port.start();
        return 0;
    }

    int deactivateStream(Stream* handle, int, long long) override
    {
        hang_if("stop");
        reinterpret_cast<stream*>(handle)->ports.clear();
        return 0;
    }
    void closeStream(Stream* handle) override { delete reinterpret_cast<stream*>(handle); }

    int readStream(Stream* handle, void* const* out, size_t count, int&, long long&,
                   long timeout) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        if (const int error = trouble(s, POLLIN, timeout))
            return error;
        if (d_fault == "overflow" && s.overflows < 3 &&
            s.passed > until_fault * (s.overflows + 1)) {
            s.overflows++;
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, step * s.factor);
        for (size_t i = 0; i < s.ports.size(); i++)
            s.ports[i].receive(static_cast<sample*>(out[i]), count);
        s.passed += count / s.factor;
        return count;
    }

    int writeStream(Stream* handle, const void* const* in, size_t count, int& flags, long long time,
                    long timeout) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        // gr-uhd opens and ends a stream with an empty packet, whose pointers lead nowhere.
        if (!in[0] || flags & SOAPY_SDR_END_BURST)
            return count;
        if (late(flags, time))
            s.ports.clear();
        if (const int error = trouble(s, POLLOUT, timeout))
            return error;
        count = std::min(count, step * s.factor);
        for (size_t i = 0; i < s.ports.size(); i++) {
            auto& queue = s.queues[i];
            const auto* first = static_cast<const sample*>(in[i]);
            queue.insert(queue.end(), first, first + count);
            const auto end = queue.end() - std::min(queue.size(), s.depth);
            const std::vector<sample> leaving(queue.begin(), end);
            queue.erase(queue.begin(), end);
            s.ports[i].transmit(leaving.data(), leaving.size());
        }
        s.passed += count / s.factor;
        return count;
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long timeout) override
    {
        std::this_thread::sleep_for(std::chrono::microseconds(timeout));
        return SOAPY_SDR_TIMEOUT;
    }

private:
    const side& of(int way) const { return way == SOAPY_SDR_TX ? d_is.tx : d_is.rx; }
    bool late(int flags, long long time) const
    {
        return flags & SOAPY_SDR_HAS_TIME && time < d_now;
    }

    void hang_if(const string& fault) const
    {
        if (d_fault == fault)
            std::ofstream(variable("ZCNOMA_AIR") + "/hanging");
        while (d_fault == fault)
            std::this_thread::sleep_for(1s);
    }

    int trouble(const stream& s, short event, long timeout) const
    {
        const bool gone = d_fault == "vanish" && s.passed > until_fault;
        if (gone || s.ports.empty()) {
            std::this_thread::sleep_for(100ms);
            return gone ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIMEOUT;
        }
        return s.ports[0].ready(event, timeout) ? 0 : SOAPY_SDR_TIMEOUT;
    }

    struct settings {
        string antenna;
        double gain = 0, shift = 0, bandwidth = 18e6;
        bool agc = true, dc_removal = false;
    };

    const string d_driver;
    const profile& d_is;
    const string d_fault;
    string d_serial, d_reference = "internal";
    settings d_set[2][2];
    double d_lo[2] = {2.45e9, 2.45e9}, d_rate[2] = {1e6, 1e6}, d_clock = 16e6;
    std::atomic<long long> d_now = 0;
    std::mutex d_mutex;
};

const char* const drivers[] = {"b210", "plutosdr", "hackrf", "rtlsdr"};

template <int index>
Registry registered()
{
    const auto find = [](const Kwargs& args) {
        Kwargs found = {{"driver", drivers[index]}, {"type", "soapy"}};
        for (const char* key : {"serial", "uri", "fault"})
            if (args.count(key))
                found[key] = args.at(key);
        return value_of(args, "fault") == "absent" ? KwargsList{} : KwargsList{found};
    };
    const auto make = [](const Kwargs& args) -> Device* {
        if (value_of(args, "fault") == "absent")
            throw std::runtime_error("no device matches");
        return new radio(drivers[index], args);
    };
    return {drivers[index], find, make, SOAPY_SDR_ABI_VERSION};
}

const Registry all[] = {registered<0>(), registered<1>(), registered<2>(), registered<3>()};

} // namespace
