# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback sockets with a shared key."""

import json
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest
import yaml
import zmq
from feedback_harness import crosses, free_port, listening, publishing, send
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.processes import Rig, report_of
from gnuradio.zcnoma.link.curve_line import read_key
from gnuradio.zcnoma.testbed import description
from harness import wait_until
from link_harness import setup_for, write_files

SECRET = "5f1c9a7e03b2d8466c0e7a91f4d3b825"


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_text(SECRET + "\n")
    (tmp_path / "other").write_text(SECRET[::-1])
    return tmp_path / "key"


@contextmanager
def tapped(port):
    """Relays one connection to a port. Gives its own port, the far socket, and what went there."""
    recorded, done = bytearray(), threading.Event()

    def relay():
        with server.accept()[0] as near, suppress(OSError):
            while not done.is_set():
                for end in select.select([near, far], [], [], 0.02)[0]:
                    if not (data := end.recv(65536)):
                        return
                    recorded.extend(data if end is near else b"")
                    (far if end is near else near).sendall(data)

    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(("127.0.0.1", port), 10) as far,
    ):
        server.settimeout(20)
        (thread := threading.Thread(target=relay, daemon=True)).start()
        yield server.getsockname()[1], far, recorded
        done.set()
        thread.join(20)


@pytest.mark.parametrize("bind", [False, True])
def test_either_end_may_restart(key, bind):
    port = free_port()
    with listening(port, bind, key) as (_, arrived):
        for message in b"one", b"two":
            with publishing(port, not bind, key) as sink:
                crosses(sink, arrived, message)


@pytest.mark.parametrize("bind", [False, True])
@pytest.mark.parametrize("other", ["other", None])
def test_a_wrong_key_is_named_at_both_ends_until_it_is_mended(key, bind, other, capfd):
    port = free_port()
    with listening(port, bind, key) as (source, arrived):
        with publishing(port, not bind, other and key.with_name(other)) as sink:
            wait_until(
                lambda: (
                    send(sink, b"forged")
                    or all("key" in b.status()["reason"] and b.rejected for b in (source, sink))
                )
            )
        with publishing(port, not bind, key) as sink:
            crosses(sink, arrived, b"fine")
            wait_until(lambda: not source.status()["reason"])
        assert set(arrived()) == {b"fine"}
    assert SECRET not in "".join(capfd.readouterr())


@pytest.mark.parametrize("curve", [False, True])
def test_a_stranger_is_not_heard_even_with_the_servers_public_key(key, curve):
    port = free_port()
    with (
        listening(port, True, key) as (source, arrived),
        zmq.Context() as context,
        context.socket(zmq.PUB) as stranger,
    ):
        stranger.linger = 0
        if curve:
            stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            stranger.curve_serverkey = zmq.curve_public(read_key(key).server)
        stranger.connect(f"tcp://127.0.0.1:{port}")
        wait_until(lambda: stranger.send(b"forged") or source.rejected)
        assert not arrived()


def test_a_recording_is_refused_in_its_own_connection_and_after_a_restart(key):
    port = free_port()
    with listening(port, True, key) as (source, arrived):
        with tapped(port) as (tap, far, recorded), publishing(tap, False, key) as sink:
            crosses(sink, arrived, b"first")
            crosses(sink, arrived, b"second")
            before = len(recorded)
            send(sink, b"steer")
            wait_until(lambda: b"steer" in arrived())
            assert not source.rejected
            far.sendall(bytes(recorded[before:]))
            wait_until(lambda: source.rejected)
        assert arrived().count(b"steer") == 1
    assert b"steer" not in recorded and SECRET.encode() not in recorded
    with (
        listening(port, True, key) as (source, arrived),
        socket.create_connection(("127.0.0.1", port), 10) as peer,
    ):
        peer.sendall(recorded)
        wait_until(lambda: source.rejected)
        assert not arrived()


def test_line_ends_are_no_part_of_a_key_and_no_key_is_shown(key):
    key.with_name("copy").write_bytes(b"\xef\xbb\xbf" + SECRET.encode() + b"\r\n")
    assert read_key(key) == read_key(key.with_name("copy")) != read_key(key.with_name("other"))
    assert repr(read_key(key)) == "Key()"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "does not exist"), ("\n", "too short"), ("hush", "too short"), ("hush" * 2000, "more")],
    ids=["missing", "empty", "short", "long"],
)
def test_a_file_that_is_no_key_is_refused(tmp_path, content, cause):
    if content:
        (tmp_path / "key").write_text(content)
    with pytest.raises(ValueError, match=f"key_file: .*{cause}") as refusal:
        zcnoma.feedback_sink(free_port(), True, tmp_path / "key")
    assert "hush" not in str(refusal.value)


def test_the_key_file_lies_beside_the_testbed_file(tmp_path):
    assert description.parse(b"feedback: {key_file: k}", tmp_path).key_file == tmp_path / "k"
    with pytest.raises(ValueError, match="key_file is empty"):
        description.parse(b"feedback: {key_file: ''}")


def test_nodes_name_a_wrong_key_and_lock_with_the_right_one(key, tmp_path):
    def start(node, key_file, *flags):
        rig.description["feedback"]["key_file"] = str(key_file)
        rig.file = tmp_path / f"{node}_{key_file.name}.yml"
        rig.file.write_text(yaml.safe_dump(rig.description))
        return rig.start(node, *flags, "--duration", 1e6)

    paths = write_files(tmp_path, (5000, 5000))
    with Rig(setup_for("shared", fec="conv")) as rig:
        d1 = start("d1", key, "--out", tmp_path / "out")
        start("d2", key)
        start("s2", key, "--send2", paths[2], "--repeat")
        s1 = start("s1", key.with_name("other"))
        wait_until(lambda: rig.frames() > 100, 60)
        time.sleep(0.5)
        refused = report_of(s1)
        assert "wrong key" in refused["feedback_reason"] and refused["bad_feedback"]
        start("s1", key, "--send1", paths[1], "--repeat")
        wait_until((tmp_path / "out" / "s1_d1.bin").exists, 60)
        locked = report_of(d1)
    assert locked["bad_feedback"] and not locked["feedback_reason"]
    assert SECRET not in json.dumps([refused, locked])
