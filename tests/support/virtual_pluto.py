# SPDX-License-Identifier: GPL-3.0-or-later
"""A Pluto for the real libiio: iiod's text protocol on 127.0.0.1, and Bench's air behind it.

Run as `virtual_pluto.py NAME OPTIONS`, with the options in JSON. It prints its URI, and appends
each change of state to NAME.log in the air's folder. `Bench.pluto` starts one.
"""

import errno
import json
import os
import queue
import socket
import socketserver
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

PHY, DAC, ADC = "iio:device0", "iio:device2", "iio:device3"
NAMES = {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"}
KERNEL_BUFFERS, IIOD_PORT = 4, 30431
GAP_BIT = {DAC: 1, ADC: 4}
#: Seconds for which the air waits for a transmitter's samples, before it goes on without them.
PATIENCE = 2
#: The slowest rates without and with the FIR filter.
SLOWEST = {0: 25e6 / 12, 1: 25e6 / 48}

#: By device, direction and channel: each attribute, and the state that it shows.
CHANNELS = {
    (PHY, "output", "altvoltage0"): {
        "frequency": "rx_lo",
        "frequency_available": "lo_range",
        "powerdown": "rx_lo_off",
    },
    (PHY, "output", "altvoltage1"): {
        "frequency": "tx_lo",
        "frequency_available": "lo_range",
        "powerdown": "tx_lo_off",
    },
    (PHY, "output", "voltage0"): {
        "hardwaregain": "tx_gain",
        "rf_port_select": "tx_port",
        "rf_bandwidth": "tx_bandwidth",
        "sampling_frequency": "rate",
    },
    (PHY, "input", "voltage0"): {
        "hardwaregain": "rx_gain",
        "gain_control_mode": "agc",
        "rf_port_select": "rx_port",
        "rf_bandwidth": "rx_bandwidth",
        "sampling_frequency": "rate",
        "rf_dc_offset_tracking_en": "rf_dc",
        "bb_dc_offset_tracking_en": "bb_dc",
        "quadrature_tracking_en": "quadrature",
    },
    (PHY, "input", "out"): {"voltage_filter_fir_en": "fir"},
    **{
        (device, way, channel): {"sampling_frequency": key, "sampling_frequency_available": "rates"}
        for device, way, key in [(DAC, "output", "tx_divider"), (ADC, "input", "rx_divider")]
        for channel in ("voltage0", "voltage1")
    },
}
OF_DEVICE = {"filter_fir_config": "taps", "tx_path_rates": "path_rates"}
LO_NAMES = {"altvoltage0": "RX_LO", "altvoltage1": "TX_LO"}
#: The attributes whose file belongs to one channel. The others are shared by a direction.
SEPARATE = ("hardwaregain", "rf_port_select", "gain_control_mode")
BOOT = {
    "tx_gain": -10.0,
    "rx_gain": 71,
    "agc": "slow_attack",
    "tx_lo": 2_450_000_000,
    "rx_lo": 2_400_000_000,
    "tx_lo_off": 0,
    "rx_lo_off": 0,
    "tx_port": "A",
    "rx_port": "A_BALANCED",
    "tx_bandwidth": 18_000_000,
    "rx_bandwidth": 18_000_000,
    "rate": 30_720_000,
    "tx_divider": 1,
    "rx_divider": 1,
    "fir": 0,
    "taps": 0,
    "rf_dc": 1,
    "bb_dc": 1,
    "quadrature": 1,
}


def require(condition, number=errno.EINVAL):
    if not condition:
        raise OSError(number, os.strerror(number))


def description(serial, devices):
    """The XML with which iiod answers PRINT."""
    facts = {"hw_model": "Analog Devices PlutoSDR Rev.B (Z7010-AD9363A)", "hw_serial": serial}
    if PHY not in devices:
        facts["hw_model"] = "Analog Devices M2k Rev.D (Z7010)"
    parts = [f'<context-attribute name="{k}" value="{v}"/>' for k, v in facts.items()]
    for device in devices:
        parts.append(f'<device id="{device}" name="{NAMES[device]}">')
        for (owner, way, channel), attributes in CHANNELS.items():
            if owner != device:
                continue
            label = f' name="{LO_NAMES[channel]}"' if channel in LO_NAMES else ""
            parts.append(f'<channel id="{channel}"{label} type="{way}">')
            if device != PHY:
                form = f"le:S{16 if device == DAC else 12}/16&gt;&gt;0"
                parts.append(f'<scan-element index="{channel[-1]}" format="{form}"/>')
            for name in attributes:
                stem = channel if name in SEPARATE else channel.rstrip("01")
                stem = f"{channel}_{LO_NAMES[channel]}" if label else stem
                parts.append(f'<attribute name="{name}" filename="{way[:-3]}_{stem}_{name}"/>')
            parts.append("</channel>")
        if device == PHY:
            parts += [f'<attribute name="{name}"/>' for name in OF_DEVICE]
        parts.append('<debug-attribute name="direct_reg_access"/></device>')
    # libiio validates the text against the document type that comes with it.
    elements = {
        "context": ("(device|context-attribute)*", "name description"),
        "context-attribute": ("EMPTY", "name value"),
        "device": ("(channel|attribute|debug-attribute)*", "id name"),
        "channel": ("(scan-element?,attribute*)", "id type name"),
        "scan-element": ("EMPTY", "index format"),
        "attribute": ("EMPTY", "name filename"),
        "debug-attribute": ("EMPTY", "name"),
    }
    kinds = "".join(
        f"<!ELEMENT {name} {content}>"
        + "".join(f"<!ATTLIST {name} {key} CDATA #IMPLIED>" for key in keys.split())
        for name, (content, keys) in elements.items()
    )
    head = f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{kinds}]>'
    return f'{head}<context name="local" description="virtual">{"".join(parts)}</context>'


class Radio:
    """The drivers in the Pluto's kernel. The options, all but `state` being faults:

    state: what its last user left. refuses, ignores: [key, value] pairs of writes that fail, or
    that succeed and do nothing; None for any value. unplugged_after: buffers. gaps: the status
    registers always show one. exclusive: one context at a time, as over USB. no_buffer, no_phy.
    """

    def __init__(self, name, options):
        self.name, self.options = name, options
        self.folder = Path(os.environ["ZCNOMA_AIR"])
        self.state = BOOT | options.get("state", {})
        self.status = dict(GAP_BIT)  # Nobody has fed or emptied the converters since the boot.
        self.lock, self.context, self.buffers = threading.RLock(), threading.Lock(), 0
        self.log("boot")

    def log(self, event):
        with self.lock, open(self.folder / f"{self.name}.log", "a") as file:
            file.write(json.dumps({"event": event} | self.state) + "\n")

    def read(self, key):
        state, rate = self.state, self.state["rate"] - 1  # The clocks' dividers truncate.
        if key.endswith("gain"):
            return f"{state[key]:.6f} dB"
        if key.endswith("divider"):
            return str(rate // state[key])
        derived = {
            "rate": rate,
            "rates": f"{rate} {rate // 8} ",
            "lo_range": "[325000000 1 3800000000]",
            "path_rates": f"BBPLL:{32 * rate} DAC:{4 * rate} T2:0 T1:0 TF:0 TXSAMP:{rate}",
        }
        return str((state | derived)[key])

    def write(self, key, text):
        with self.lock:
            try:
                value = self.parsed(key, text)
            except ValueError:
                require(False)
            faulty = [
                fault
                for fault in ("refuses", "ignores")
                for k, v in self.options.get(fault, [])
                if k == key and v in (None, value)
            ]
            require("refuses" not in faulty)
            if not faulty:
                self.state[key] = value
            self.log(key)

    def parsed(self, key, text):
        state = self.state
        require(key in state, errno.EACCES)
        if key == "tx_gain":
            require(-89.75 <= float(text) <= 0)
            return int(float(text) * 4) / 4  # The driver truncates, towards more power.
        if key == "rx_gain":
            require(state["agc"] == "manual", errno.EOPNOTSUPP)
            require(-3 <= float(text) <= (73 if state["rx_lo"] < 1.3e9 else 71))
            return int(float(text))
        if key == "agc":
            require(text in ("manual", "slow_attack", "fast_attack", "hybrid"))
            return text
        if key.endswith("port"):
            require(text == BOOT[key])  # The Pluto's device tree locks them.
            return text
        if key == "taps":
            return sum("," in line for line in text.splitlines())
        value = int(text)
        if key.endswith("_lo"):
            require(325e6 <= value <= 3.8e9)
        elif key.endswith("bandwidth"):
            return min(max(value, 200_000), 20_000_000)
        elif key == "rate":
            require(int(SLOWEST[state["fir"]]) <= value <= 61.44e6)
        elif key == "fir":
            require(state["taps"] if value else state["rate"] >= int(SLOWEST[0]))
        elif key.endswith("divider"):
            require(str(value) in self.read("rates").split())
            return round(state["rate"] / value)
        else:
            require(value in (0, 1))
        return value

    def count_buffer(self):
        self.buffers += 1
        if self.buffers > self.options.get("unplugged_after", np.inf):
            os._exit(0)


class AirPort:
    """One direction's way to the air, which has its own rate and frequency."""

    TAPS_PER_PHASE = 32

    def __init__(self, radio, way):
        state, air_rate = radio.state, float(os.environ["ZCNOMA_AIR_RATE"])
        self.state, self.way, self.phase = state, way, 0.0
        self.rate = state["rate"] / state[f"{way}_divider"]
        self.factor = round(self.rate / air_rate)
        require(self.factor * air_rate == self.rate, errno.EIO)
        length = self.TAPS_PER_PHASE * self.factor + 1 if self.factor > 1 else 1
        times = (np.arange(length) - length // 2) / self.factor
        self.taps = (np.sinc(times) * np.blackman(length)).astype(np.float32)
        self.past = np.zeros(length - 1, np.complex64)
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 32768)
        self.socket.connect(str(radio.folder / f"{radio.name}.{way}0"))
        self.socket.send(b"\0")
        radio.log(f"{way}_start")

    def oscillator(self, count):
        if self.state[f"{self.way}_lo_off"]:
            return 0
        shift = (
            self.state[f"{self.way}_lo"] - float(os.environ["ZCNOMA_AIR_FREQUENCY"])
        ) / self.rate
        turns = self.phase + shift * np.arange(count)
        self.phase = (self.phase + shift * count) % 1
        return np.exp(2j * np.pi * turns).astype(np.complex64) if shift else 1

    def filtered(self, samples):
        joined = np.concatenate([self.past, samples])
        self.past = joined[samples.size :]
        parts = [np.convolve(part, self.taps, "valid") for part in (joined.real, joined.imag)]
        return parts[0] + 1j * parts[1]

    def transmit(self, data):
        words = np.frombuffer(data, "<i2") >> 4  # The converter takes the upper 12 bits.
        samples = (words.astype(np.float32) / 2048).view(np.complex64)
        # The air's gains stand for whatever power was asked, so only a mute changes the level.
        samples = samples * self.oscillator(samples.size) * (self.state["tx_gain"] > -89.75)
        leaving = self.filtered(samples)[:: self.factor] / self.factor
        self.socket.sendall(leaving.astype(np.complex64).tobytes())

    def receive(self, count):
        data = self.socket.recv(8 * count // self.factor, socket.MSG_WAITALL)
        require(len(data) == 8 * count // self.factor, errno.EIO)
        samples = np.zeros(count, np.complex64)
        samples[:: self.factor] = np.frombuffer(data, np.complex64)
        samples = (self.filtered(samples) * np.conj(self.oscillator(count))).astype(np.complex64)
        return (
            np.clip(np.rint(2048 * samples.view(np.float32)), -2048, 2047).astype("<i2").tobytes()
        )


class Dac:
    """The kernel's queue. A buffer leaves only as a fifth arrives, and a close drops the rest."""

    def __init__(self, radio):
        self.radio, self.waiting, self.port, self.timer = radio, queue.SimpleQueue(), None, None

    def push(self, data):
        if self.timer:
            self.timer.cancel()
        self.waiting.put(data)
        if self.waiting.qsize() > KERNEL_BUFFERS:
            self.port = self.port or AirPort(self.radio, "tx")
            self.port.transmit(self.waiting.get())
        self.timer = threading.Timer(PATIENCE, self.close)
        self.timer.start()

    def close(self):
        port, self.port = self.port, None
        if port:
            port.socket.close()


class Client(socketserver.StreamRequestHandler):
    """One connection: libiio makes one for a context's settings, and one for each buffer."""

    disable_nagle_algorithm = True

    def handle(self):
        self.radio, self.dac, self.adc, self.has_context = self.server.radio, None, None, False
        try:
            with suppress(ConnectionError):
                for line in self.rfile:
                    command, *words = line.decode().split() or ["blank"]
                    if command == "EXIT":
                        break
                    try:
                        getattr(self, f"on_{command.lower()}", self.unknown)(*words)
                    except OSError as error:
                        self.reply(-error.errno)
        finally:
            self.close_buffer()
            if self.has_context:
                self.radio.context.release()

    def reply(self, number, data=b""):
        self.wfile.write(b"%d\n" % number + data)

    def reply_text(self, text):
        self.reply(len(text), text.encode() + b"\n")

    def unknown(self, *_):
        require(False)

    def on_blank(self):
        pass

    def on_version(self):
        self.wfile.write(b"0.24.virtual\n")

    def on_timeout(self, _):
        self.reply(0)

    def on_print(self):
        options = self.radio.options
        if options.get("exclusive"):
            # The last context's connection may have closed a moment ago, in another thread.
            self.has_context = self.radio.context.acquire(timeout=0.5)
            require(self.has_context, errno.EBUSY)
        devices = [DAC, ADC] if options.get("no_phy") else list(NAMES)
        self.reply_text(description(self.radio.name, devices))

    def key(self, device, *words):
        if len(words) == 1:
            found = OF_DEVICE.get(words[0]) if device == PHY else None
        else:
            found = CHANNELS.get((device, words[0].lower(), words[1]), {}).get(words[2])
        require(found, errno.ENOENT)
        return found

    def on_read(self, device, *words):
        if words[0] == "DEBUG":
            gaps = GAP_BIT[device] if self.radio.options.get("gaps") else 0
            self.reply_text(f"{self.radio.status[device] | gaps:#x}\0")
        else:
            self.reply_text(self.radio.read(self.key(device, *words)) + "\0")

    def on_write(self, device, *words):
        data = self.rfile.read(int(words[-1]))
        text = data.decode().strip("\0\n")
        if words[0] == "DEBUG":
            register, *value = (int(word, 0) for word in text.split())
            require(register == 0x80000088 and device in GAP_BIT)
            self.radio.status[device] &= ~sum(value)
        else:
            self.radio.write(self.key(device, *words[:-1]), text)
        self.reply(len(data))

    def on_open(self, device, samples, mask, *cyclic):
        require(not self.radio.options.get("no_buffer"), errno.EBUSY)
        require(device in GAP_BIT and int(mask, 16) == 3 and not cyclic)
        self.dac = Dac(self.radio) if device == DAC else None
        self.radio.log("tx_open" if self.dac else "rx_open")
        self.reply(0)

    def on_close(self, _):
        self.close_buffer()
        self.reply(0)

    def close_buffer(self):
        if self.dac:
            self.dac.close()
            self.radio.log("tx_close")
        if self.adc:
            self.adc.socket.close()
        self.dac = self.adc = None

    def on_writebuf(self, _, size):
        require(self.dac, errno.EBADF)
        self.radio.count_buffer()
        self.reply(0)
        if len(data := self.rfile.read(int(size))) == int(size):
            self.dac.push(data)
            self.reply(len(data))

    def on_readbuf(self, _, size):
        self.radio.count_buffer()
        self.adc = self.adc or AirPort(self.radio, "rx")
        self.reply(int(size), b"00000003\n" + self.adc.receive(int(size) // 4))


if __name__ == "__main__":
    radio = Radio(sys.argv[1], json.loads(sys.argv[2]))
    # gr-iio's blocks share no context whose URI has a port, so such a Pluto takes iiod's own.
    port = IIOD_PORT if radio.options.get("exclusive") else 0
    with socketserver.ThreadingTCPServer(("127.0.0.1", port), Client) as server:
        server.radio = radio
        print("ip:127.0.0.1" + ("" if port else f":{server.server_address[1]}"), flush=True)
        server.serve_forever()
