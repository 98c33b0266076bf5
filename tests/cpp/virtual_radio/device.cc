// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module with a virtual radio for each profile; tests/support/virtual_bench.py runs it.
//
// ZCNOMA_AIR is a folder with a socket SERIAL.tx0 and so on for each channel. Each stream's start
// adds a line of JSON to its file "starts", and its file "plugged" may list radios to discover, as
// "DRIVER SERIAL". The device argument `fault` makes a radio misbehave. With `unity`, a receiver
// passes the air's level on at that gain, and follows the gain from there.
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

//! As the drivers cast to integers: a value beyond the full scale comes back from the other end.
sample wrapped(sample x)
{
    return x - 2.f * sample(std::floor((x.real() + 1) / 2), std::floor((x.imag() + 1) / 2));
}

sample saturated(sample x)
{
    return {std::clamp(x.real(), -1.f, 1.f), std::clamp(x.imag(), -1.f, 1.f)};
}

struct stream {
    int direction;
    std::vector<size_t> channels;
    size_t depth, factor = 1, passed = 0, faults = 0;
    std::deque<air_port> ports = {};
    std::vector<std::deque<sample>> queues = {};
};

class radio : public Device
{
public:
    radio(const string& driver, const Kwargs& args)
        : d_driver(driver), d_is(profiles.at(driver)), d_fault(value_of(args, "fault")),
          d_unity(value_of(args, "unity")),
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

    ~radio() override
    {
        hang_if("close");
        if (d_driver == "plutosdr" && d_slowest < 25e6 / 48)
            std::abort(); // Its driver touches freed memory once the FPGA has had to decimate.
    }

    string getDriverKey() const override { return d_driver; }
    string getHardwareKey() const override { return d_driver == "b210" ? "B210" : d_driver; }
    Kwargs getHardwareInfo() const override
    {
        if (d_driver == "plutosdr")
            return {{"uri", d_serial}, {"hw_serial", "of-" + d_serial}};
        return {{"serial", d_fault == "impostor" ? "another" : d_serial}};
    }
    bool hasHardwareTime(const string&) const override
    {
        return d_driver == "rtlsdr" || d_driver == "b210" || d_driver == "lime";
    }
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

    bool hasDCOffsetMode(int, size_t) const override
    {
        return d_driver == "plutosdr";
    } // in name only
    bool hasGainMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && d_driver != "hackrf";
    }
    void setGainMode(int way, size_t c, bool on) override { d_set[way][c].agc = on; }

    // UHD sets the one stage, and gr-soapy the whole.
    names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, size_t, const string&) const override { return of(way).gain; }
    double getGain(int way, size_t c, const string&) const override { return getGain(way, c); }
    void setGain(int way, size_t c, const string&, double gain) override { setGain(way, c, gain); }
    Range getGainRange(int way, size_t) const override { return of(way).gain; }
    double getGain(int way, size_t c) const override { return d_set[way][c].gain; }
    void setGain(int way, size_t c, double gain) override
    {
        // UHD and LimeSuite take the nearest step, and the others cut the fraction off.
        const double step = of(way).gain.step() ? of(way).gain.step() : 1;
        const double half = d_driver == "b210" || d_driver == "lime" ? 0.5 : 0;
        if (d_fault != "deaf")
            d_set[way][c].gain = step * std::floor(clip(gain, of(way).gain) / step + half);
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
        if (name == "RF")
            d_lo[way] = std::floor(clip(hertz, d_is.frequency));
        else // The shift wraps around at half the master clock.
            d_set[way][c].shift = hertz - d_clock * std::floor(hertz / d_clock + 0.5);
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
        d_slowest = std::min(d_slowest, rate);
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
        ArgInfo depth;
        depth.key = d_driver == "lime" ? "bufferLength" : "buffers";
        return d_driver == "b210" || d_driver == "plutosdr" ? ArgInfoList{} : ArgInfoList{depth};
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
        if (d_driver == "lime" && args.count("bufferLength"))
            depth = std::stoi(args.at("bufferLength"));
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
                 << R"(, "queue": )" << s.depth << R"(, "reference": ")" << d_reference << "\"}\n";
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

    int readStream(Stream* handle, void* const* out, size_t count, int& flags, long long& time,
                   long timeout) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        if (const int error = trouble(s, POLLIN, timeout))
            return error;
        if (strikes("overflow", s)) {
            std::vector<sample> lost(step * s.factor);
            for (auto& port : s.ports)
                port.receive(lost.data(), lost.size());
            if (d_driver != "plutosdr" && d_driver != "lime") // which report none
                return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, step * s.factor);
        for (size_t i = 0; i < s.ports.size(); i++) {
            auto* first = static_cast<sample*>(out[i]);
            s.ports[i].receive(first, count);
            const double gain = d_set[SOAPY_SDR_RX][s.channels[i]].gain;
            const float scale =
                d_unity.empty() ? 1 : std::pow(10, (gain - std::stod(d_unity)) / 20);
            std::transform(first, first + count, first,
                           [=](sample x) { return saturated(scale * x); });
        }
        flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0;
        time = 1000 * s.passed;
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
        if (strikes("underrun", s)) {
            const std::vector<sample> silence(step * s.factor);
            for (auto& port : s.ports)
                port.transmit(silence.data(), silence.size());
            d_underruns++;
        }
        count = std::min(count, step * s.factor);
        for (size_t i = 0; i < s.ports.size(); i++) {
            auto& queue = s.queues[i];
            const auto* first = static_cast<const sample*>(in[i]);
            std::transform(first, first + count, std::back_inserter(queue), wrapped);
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
        if (d_underruns) { // Only UHD asks.
            d_underruns--;
            return SOAPY_SDR_UNDERFLOW;
        }
        std::this_thread::sleep_for(std::chrono::microseconds(timeout));
        return SOAPY_SDR_TIMEOUT;
    }

private:
    const side& of(int way) const { return way == SOAPY_SDR_TX ? d_is.tx : d_is.rx; }
    bool late(int flags, long long time) const
    {
        return flags & SOAPY_SDR_HAS_TIME && time < d_now;
    }

    //! "overflow" and "underrun" strike three times; with "s" added, without end.
    bool strikes(const string& fault, stream& s) const
    {
        const size_t first = fault == "overflow" ? 5 : 4; // so that the two do not cancel
        const bool armed = d_fault == fault + "s" || (d_fault == fault && s.faults < 3);
        const bool due = armed && s.passed > until_fault * (2 * s.faults + first);
        s.faults += due;
        return due;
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
        bool agc = true;
    };

    const string d_driver;
    const profile& d_is;
    const string d_fault, d_unity;
    string d_serial, d_reference = "internal";
    settings d_set[2][2];
    double d_lo[2] = {2.45e9, 2.45e9}, d_rate[2] = {1e6, 1e6}, d_clock = 16e6, d_slowest = 1e6;
    std::atomic<int> d_underruns = 0;
    std::atomic<long long> d_now = 0;
    std::mutex d_mutex;
};

const char* const drivers[] = {"b210", "plutosdr", "hackrf", "rtlsdr", "lime"};

template <int index>
Registry registered()
{
    const auto find = [](const Kwargs& args) {
        Kwargs found = {{"driver", drivers[index]}, {"type", "soapy"}};
        for (const char* key : {"serial", "uri", "fault", "unity"})
            if (args.count(key))
                found[key] = args.at(key);
        // The Pluto's driver lists what is plugged in, whatever was asked, and the first is opened.
        const bool is_pluto = found["driver"] == "plutosdr", asked = found.size() > 2;
        KwargsList plugged;
        std::ifstream file(variable("ZCNOMA_AIR") + "/plugged");
        for (string driver, serial; file >> driver >> serial;)
            if (driver == drivers[index] && (is_pluto || !asked))
                plugged.emplace_back(found)[is_pluto ? "uri" : "serial"] = serial;
        if (!plugged.empty() || value_of(args, "fault") == "absent" || !args.count("driver"))
            return plugged;
        return KwargsList{found};
    };
    const auto make = [](const Kwargs& args) -> Device* {
        if (value_of(args, "fault") == "absent")
            throw std::runtime_error("no device matches");
        return new radio(drivers[index], args);
    };
    return {drivers[index], find, make, SOAPY_SDR_ABI_VERSION};
}

const Registry all[] = {registered<0>(), registered<1>(), registered<2>(), registered<3>(),
                        registered<4>()};

} // namespace
