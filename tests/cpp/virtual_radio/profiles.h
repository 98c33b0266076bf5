// SPDX-License-Identifier: GPL-3.0-or-later
// The figures of five radios, from their data sheets and their drivers' source.
#pragma once

#include <SoapySDR/Types.hpp>

struct side {
    size_t channels;
    std::vector<std::string> antennas;
    SoapySDR::Range gain;
    double first_gain; //!< what the last user left behind
    double dc;         //!< at the LO, of full scale: leakage, or the receiver's offset
};

struct profile {
    side tx, rx;
    SoapySDR::Range frequency;
    SoapySDR::RangeList rates, bandwidths;
    size_t mtu;
    size_t queue;    //!< samples that wait to be sent, and are dropped at a stop
    double rate_cut; //!< Hz that a sample rate reads back too low
};

inline SoapySDR::RangeList only(const std::vector<double>& megahertz)
{
    SoapySDR::RangeList found;
    for (const double value : megahertz)
        found.emplace_back(value * 1e6, value * 1e6);
    return found;
}

constexpr size_t hackrf_buffer = 131072, hackrf_buffers = 15, hackrf_usb_transfers = 4;

inline const std::map<std::string, profile> profiles = {
    {"b210",
     {{2, {"TX/RX"}, {0, 89.75, 0.25}, 0, 0.003},
      {2, {"TX/RX", "RX2"}, {0, 76, 1}, 0, 0.003},
      {50e6, 6e9},
      {{62.5e3, 61.44e6}},
      {{200e3, 56e6}},
      2040,
      130000,
      0}},
    {"plutosdr",
     {{1, {"A"}, {0, 89}, 79, 0.003},
      {1, {"A_BALANCED"}, {0, 73}, 71, 0.0006},
      {70e6, 6e9},
      {{25e6 / 384, 61.44e6}},
      only({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
      4096,
      4 * 4096,
      1}},
    {"hackrf",
     {{1, {"TX/RX"}, {0, 61}, 0, 0.0056},
      {1, {"TX/RX"}, {0, 116}, 32, 0.056},
      {0, 7.25e9},
      only({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}),
      only({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}),
      hackrf_buffer,
      (hackrf_buffers + hackrf_usb_transfers) * hackrf_buffer,
      0}},
    {"lime",
     {{2, {"BAND1", "BAND2"}, {-12, 64}, 64, 0.003},
      {2, {"LNAH", "LNAL", "LNAW"}, {-12, 61}, 32, 0.003},
      {0, 3.8e9},
      {{100e3, 65e6}},
      {{1.4e6, 130e6}},
      1020,
      1 << 22,
      0}},
    {"rtlsdr",
     {{0, {}, {}, 0, 0},
      {1, {"RX"}, {0, 49.6}, 0, 0},
      {24e6, 1764e6},
      {{225001, 300000}, {900001, 3200000}},
      {{0, 8e6}},
      131072,
      0,
      0}},
};
