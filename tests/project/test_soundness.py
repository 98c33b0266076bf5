# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ test programs, setters from other threads, and fuzzing of the Python side."""

import subprocess
import threading

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.control.coordinator import Coordinator, Designing
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.testbed import description as testbed
from harness import ROOT, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st
from link_harness import setup_for


@pytest.mark.parametrize(
    "program", ["zcnoma_test_kernels", "zcnoma_test_ldpc", "zcnoma_test_harq", "zcnoma_fuzz_link"]
)
def test_cpp_program(program):
    done = subprocess.run([program], capture_output=True, text=True, timeout=110)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.split()[-4]) > 10_000


def hammer(setters, progress, amount):
    """Calls each setter from a thread of its own until that much more has flowed."""
    goal, failures = progress() + amount, []

    def loop(setter):
        rng = np.random.default_rng(0)
        try:
            while progress() < goal:
                setter(rng.uniform(0.5, 2))
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=loop, args=[setter]) for setter in setters]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert not failures


def test_setters_from_other_threads_while_symbols_flow():
    top, planner, channel = gr.top_block(), zcnoma.farey_design(1, 1, 1), zcnoma.z_channel(1, 1, 1)
    hard = [zcnoma.joint_demapper(planner), zcnoma.demapper(planner)]
    soft = [zcnoma.soft_joint_demapper(planner, 1), zcnoma.soft_demapper(planner, 1)]
    mappers, probes = [zcnoma.mapper(planner, user) for user in (1, 2)], []
    top.msg_connect(channel, "csi", planner, "csi")
    for port, symbol in enumerate([5, 9]):
        top.connect(
            analog.sig_source_b(1, analog.GR_CONST_WAVE, 0, symbol), mappers[port], (channel, port)
        )
        top.connect((channel, port), hard[port])
        top.connect((channel, port), soft[port])
    for index, port in (0, 0), (0, 1), (1, 0):
        probes.append(blocks.probe_signal_b())
        top.connect((hard[index], port), probes[-1])
        top.connect((soft[index], port), blocks.null_sink(4))
    other = zcnoma.design(1, 2, 1)
    setters = [
        lambda x: (
            channel.set_gains(x, 1j * x, 1),
            channel.set_noise_power(x),
            channel.set_variances([x] * 3),
        ),
        lambda x: (planner.set_p1(x), planner.set_criterion("maxmin" if x > 1 else "anyphase")),
        lambda x: [
            block.set_design(other if x > 1 else planner) for block in mappers + hard + soft
        ],
        lambda x: [(d1.set_h11(x), d2.set_h22(x)) for d1, d2 in (hard, soft)],
        lambda x: [
            (b.set_noise_power(x), b.set_method("exact" if x > 1 else "maxlog")) for b in soft
        ],
    ]
    top.start()
    hammer(setters, lambda: hard[0].nitems_read(0), 500_000)
    # Afterwards the link is still whole, and in step.
    for block in mappers + hard:
        block.set_design(planner)
    hard[0].set_h11(None), hard[1].set_h22(None), channel.set_noise_power(0)
    for _ in range(2):
        goal = hard[0].nitems_read(0) + 300_000
        wait_until(lambda goal=goal: hard[0].nitems_read(0) > goal, 60)
        assert [probe.level() for probe in probes] == [5, 9, 9]
    top.stop()
    top.wait()


@pytest.mark.parametrize("options", [{}, {"qam": "auto", "reliable": True}])
def test_setters_from_other_threads_while_frames_flow(options):
    with Emulation(setup_for("shared", **options)) as link:
        setters = [
            lambda x: (link.air.set_gains(x, [1, x], 1), link.air.set_noise_power(x * 1e-4)),
            lambda x: (link.transmitters[1].set_backoff_db(14 + x), link.transmitters[2].restart()),
            lambda x: (link.status("s1_d1"), link.design.status(), link.feedback[0].set_delay(x)),
        ]
        hammer(setters, link.now, 10)
        link.wait(20)
        assert link.wait(300, link.locked)


STORED = (ROOT / "tests" / "stored" / "testbed_v1.yml").read_bytes()
PIECES = [
    b"",
    b"\n",
    b": ",
    b"  ",
    b"- ",
    b"[",
    b"{",
    b"&a ",
    b"*a",
    b"!!binary ",
    b"? ",
    b"~",
    b"\0",
]
PIECES += [
    b"1e999",
    b"9" * 5000,
    b"\xff",
    b"\xd9\xa3",
    b'"\\ud800"',
    b'"\\U99999999"',
    b"---\n",
    b"<<",
]
edits = st.tuples(
    st.integers(0, len(STORED)), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=3)
)


@settings(max_examples=1500)
@given(st.lists(edits, min_size=1, max_size=3))
def test_a_mangled_testbed_file_is_read_or_refused_in_one_line(changes):
    content = STORED
    for at, removed, added in changes:
        content = content[:at] + added + content[at + removed :]
    try:
        assert 1e4 <= testbed.parse(content).sample_rate <= 1e9
    except ValueError as error:
        assert type(error) is ValueError and "\n" not in str(error) and len(str(error)) < 300


@st.composite
def reports(draw):
    report = _native.Report()
    report.receiver, report.time = draw(st.sampled_from([1, 1, 2])), draw(st.floats(-1e16, 1e16))
    users = [None, None]
    for user in range(report.receiver - 1, 2):
        users[user] = measured = _native.Measurement()
        measured.bits = draw(st.sampled_from([4, 4, 4, 4, 1, 8]))
        measured.noise = draw(st.sampled_from([1e-3, 1e-38, 1e29]))
        measured.arrival = draw(st.sampled_from([0, 0, 0, 0, 9e15]))
        measured.frequency = draw(st.sampled_from([0, 0, 0, 0, 0.5, -0.5]))
        measured.gains = np.full(88, draw(st.sampled_from([1, 0, 1e-30, 9e14])))
    report.users = users
    return report


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(st.lists(reports(), min_size=8, max_size=20), st.sampled_from(["maxmin", "anyphase"]))
def test_extreme_but_valid_reports_give_valid_commands(sequence, criterion):
    clock = "free" if criterion == "anyphase" else "shared"
    coordinator = Coordinator(Designing(criterion=criterion, clock=clock))
    for report in sequence:
        users = report.users
        for measured in filter(None, users):
            measured.epoch = coordinator.reconfiguration.epoch
        report.users = users
        for command in coordinator.handle(_native.Report(bytes(report))):
            assert np.all(np.abs(_native.Command(bytes(command)).now.scale) <= 1.0001)


keys = st.sampled_from(
    [
        "version",
        "start",
        "until",
        "h11",
        "h21",
        "w1",
        "sent",
        "max_packet",
        "dropped",
        "stream",
        "gains",
    ]
)
leaves = st.none() | st.integers(-5, 2**40) | st.floats() | st.text("s1_d", max_size=5)
values = st.recursive(leaves, lambda inner: st.dictionaries(keys, inner) | st.tuples(inner, inner))


@settings(max_examples=200)
@given(values, values)
def test_no_message_makes_a_handler_raise(first, second):
    targets = [zcnoma.packet_source(), zcnoma.link_monitor(), zcnoma.feedback_delay()]
    planner = zcnoma.farey_design(1, 1, 1)
    for message in pmt.to_pmt(first), pmt.cons(pmt.to_pmt(first), pmt.to_pmt(second)):
        planner._on_csi(message)
        for block in targets:
            for handler in block._handlers.values():
                handler(message)
    assert targets[0].rejected >= 1 and np.isfinite(planner.design.d1)
