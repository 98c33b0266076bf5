# SPDX-License-Identifier: GPL-3.0-or-later
"""The command line takes what people guess, says how it read it, or says what to type."""

import re
import shlex
import subprocess
import sys

import pytest
from gnuradio.zcnoma import cli
from harness import ROOT

QUICK = "--schemes tdma --snr 20 --workers 1"


@pytest.fixture
def typed(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = cli.main(shlex.split(line))
        except SystemExit as end:
            status = end.code
        return status, *capfd.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "note"),
    [
        (f"ber {QUICK} --plot pdf", "--plot pdf draws nothing without a folder. Add --out DIR"),
        (f"ber {QUICK} --out ber.pdf", "ber.pdf is read as a folder.* add --plot pdf"),
        ("link --frames 1 --frequency 2.4", "read as 2.4 Hz.* write --frequency 2.4GHz"),
        ("link --frames 1 --frequency=915", "read as 915 Hz.* write --frequency 915MHz"),
        ("design --qam 16x16", "16 levels on I and 16 on Q, or 256 points.* --qam1 16 --qam2 16"),
        ("design --qam 4,16", "or 64 points.* write --qam1 4 --qam2 16"),
        ("design --h21 -6", "an amplitude of 6.* write --h21 -6dB"),
    ],
)
def test_a_released_spelling_keeps_its_meaning_and_says_how_it_was_read(typed, line, note):
    status, out, err = typed(line)
    assert status == 0 and out and re.search(note, err)


@pytest.mark.parametrize(
    "line",
    [
        "design --qam 16 --qam2 4,1 --h21 -6dB --h11 -1",
        "link --frames 1 --frequency 2.4GHz",
        "link --frames 1 --frequency 9.15e8 --scheme tdma --p1 2 --p2 2",
        f"ber {QUICK} --p1 2 --p2 2 --out study.v2 --plot .SVG",
    ],
)
def test_a_plain_command_gets_no_advice(typed, line):
    status, out, err = typed(line)
    assert status == 0 and "note" not in err and "limits" not in out


@pytest.mark.parametrize(
    ("guess", "meant"),
    [
        ("help", "--help"),
        ("help ber", "ber --help"),
        ("version", "--version"),
        ("Design --criterion Max-Min", "design --criterion maxmin"),
        ("design --criterion any_phase --topology Z-channel", "design --criterion anyphase"),
        ("ber --scheme TDMA --snr 20 --workers 1", f"ber {QUICK}"),
    ],
)
def test_a_guess_is_taken(typed, guess, meant):
    assert typed(guess)[:2] == (0, typed(meant)[1])


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("lopback", "did you mean loopback?"),
        ("--snr=3 link", "the command comes first"),
        ("ber --snr 0-30", "write 0:5:30"),
        ("sweep --snr -5..3", "write -5:1:3"),
        ("ber --ebn0 10", "use --snr, which is Es/N0"),
        ("ber --mod 8psk", "write --qam 8psk"),
        ("link --sample_rate=2M", "write --sample-rate 2M"),
        ("link --dopler 5", "did you mean --doppler?"),
        ("link --schemes noma tdma", "it belongs to zcnoma ber, sweep"),
        ("link --snr 10 20 30 --qam 4", "write zcnoma sweep --snr 10,20,30"),
        ("link --snr 10,20", "write zcnoma sweep --snr 10,20"),
        ("link --doppler 0-10", "write zcnoma sweep --doppler 0:5:10"),
        ("loopback --snr 10:5:30", "write zcnoma ber --snr 10:5:30"),
        ("link --qam 16x16", "qam1 and qam2 set one user's order each"),
        ("ber --plot curves.svg", "write --out curves --plot svg"),
        ("design --plot svg", "write --plot design.svg"),
    ],
)
def test_a_refusal_says_what_to_type(typed, line, hint):
    status, out, err = typed(line)
    assert status == 2 and not out and hint in err.splitlines()[-1]


@pytest.mark.parametrize("command", ["link", "sweep", "tx", "run", "rates"])
def test_the_help_offers_nothing_that_the_command_refuses(typed, command):
    offered = " ".join(typed(f"{command} --help")[1].split())
    assert "--qam" in offered and not re.search(r"peak|PAM|4,1", offered)
    assert ("8psk" in offered) == (command == "rates")


def test_every_benchmark_has_help():
    scripts = [p for p in (ROOT / "benchmarks").glob("*.py") if "common" not in p.name]
    pipes = {"stdout": subprocess.PIPE, "text": True}
    runs = {p.name: subprocess.Popen([sys.executable, p, "--help"], **pipes) for p in scripts}
    helps = {name: run.communicate(timeout=60)[0] for name, run in runs.items()}
    assert len(helps) > 10 and [n for n, text in helps.items() if f"usage: {n}" not in text] == []
