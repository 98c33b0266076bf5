// SPDX-License-Identifier: GPL-3.0-or-later
// One channel's way to the emulated air: a Unix socket with cf32 samples at the air's rate and
// frequency. The radio's own are a whole multiple faster, and shifted.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <poll.h>
#include <stdexcept>
#include <string>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <vector>

using sample = std::complex<float>;

constexpr size_t step = 2048; //!< samples that the air takes at a time

class air_port
{
public:
    //! `shift` is the radio's frequency less the air's, in cycles per sample of the radio.
    air_port(const std::string& path, int factor, double shift, float dc)
        : d_factor(factor), d_turn(std::polar(1.0, 2 * M_PI * shift)), d_dc(dc)
    {
        const int length = factor == 1 ? 1 : taps_per_phase * factor;
        for (int i = 0; i < length; i++) { // a Blackman-windowed sinc, cut at half the air's rate
            const double x = M_PI * (i - (length - 1) / 2.0) / factor;
            const double w = 2 * M_PI * (i + 0.5) / length;
            const double window = 0.42 - 0.5 * std::cos(w) + 0.08 * std::cos(2 * w);
            d_taps.push_back(x == 0 ? 1 : window * std::sin(x) / x);
        }
        sockaddr_un address = {AF_UNIX, ""};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        const int bytes = 65536; // so that the profile's queue is the only deep one
        setsockopt(d_socket, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
        if (connect(d_socket, reinterpret_cast<sockaddr*>(&address), sizeof address))
            throw std::runtime_error("no air at " + path);
    }
    air_port(const air_port&) = delete;
    ~air_port() { close(d_socket); }

    //! The air stands still from the connection until this, so that channels start together.
    void start() { send(d_socket, "", 1, MSG_NOSIGNAL); }

    //! Whether the air has something to receive, or room for more, within that time.
    bool ready(short event, long microseconds) const
    {
        pollfd wanted = {d_socket, event, 0};
        return poll(&wanted, 1, microseconds / 1000) == 1 && wanted.revents == event;
    }

    void transmit(const sample* in, size_t count)
    {
        for (size_t i = 0; i < count; i++)
            d_past.push_back((in[i] + d_dc) * oscillator());
        size_t at = 0;
        for (; at + d_taps.size() <= d_past.size(); at += d_factor)
            d_leaving.push_back(filter(&d_past[at], 0, 1) / float(d_factor));
        d_past.erase(d_past.begin(), d_past.begin() + at);
        for (; d_leaving.size() >= step;
             d_leaving.erase(d_leaving.begin(), d_leaving.begin() + step))
            send(d_socket, d_leaving.data(), step * sizeof(sample), MSG_NOSIGNAL);
    }

    void receive(sample* out, size_t count)
    {
        const size_t missing = count - std::min(count, d_heard.size());
        const size_t kept = d_taps.size() / d_factor - 1;
        const size_t fresh = (missing + d_factor - 1) / d_factor;
        d_past.resize(kept + fresh);
        if (fresh)
            recv(d_socket, &d_past[kept], fresh * sizeof(sample), MSG_WAITALL);
        for (size_t i = 0; i < fresh; i++)
            for (int phase = d_factor - 1; phase >= 0; phase--)
                d_heard.push_back(filter(&d_past[i], phase, d_factor) * conj(oscillator()) + d_dc);
        d_past.erase(d_past.begin(), d_past.begin() + fresh);
        std::copy_n(d_heard.begin(), count, out);
        d_heard.erase(d_heard.begin(), d_heard.begin() + count);
    }

private:
    static constexpr int taps_per_phase = 32;

    sample oscillator() { return sample(d_phase *= d_turn); }

    sample filter(const sample* in, size_t first, size_t stride) const
    {
        sample sum = 0;
        for (size_t i = first; i < d_taps.size(); i += stride)
            sum += *in++ * d_taps[i];
        return sum;
    }

    const int d_socket = socket(AF_UNIX, SOCK_STREAM, 0), d_factor;
    const std::complex<double> d_turn;
    const float d_dc;
    std::complex<double> d_phase = 1;
    std::vector<float> d_taps;
    std::vector<sample> d_past, d_heard, d_leaving;
};
