# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of points in designs, blocks and rates, against brute force and stock blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fec, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.blocks.native import native_designs
from harness import command_json, run_block, source_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp


def cloud(size, seed=0):
    return np.random.default_rng([size, seed]).normal(size=(size, 2)) @ [1, 1j]


APSK = np.concatenate([1j ** np.arange(4) * 1j**0.5, 2.7 * 1j ** (np.arange(12) / 3 + 1 / 6)])
PAIRS = {
    "psk": ("8PSK", "8psk"),
    "apsk-qam": (APSK, 4),
    "pam-cloud": ((4, 1), cloud(8)),
    "clouds": (cloud(4), cloud(16)),
}


def noisy_sums(d, count, noise_power, h21=None):
    """Samples at D1, and the squared distance from each to each pair of symbols."""
    sums = d.h11 * d.points(1)[:, None] + (h21 or d.h21) * d.points(2)
    z = np.random.default_rng(1).choice(sums.ravel(), count)
    z = (z + cloud(count) * np.sqrt(noise_power / 2)).astype(np.complex64)
    return z, np.abs(z[:, None, None] - sums) ** 2


def half_distances(d):
    sums = (d.h11 * d.points(1)[:, None] + d.h21 * d.points(2)).ravel()
    apart = [
        np.abs(p[:, None] - p)[np.triu_indices(p.size, 1)] for p in (sums, d.h22 * d.points(2))
    ]
    return [each.min() / 2 for each in apart]


def dense_search(one, two, h, any_phase):
    """The best of a grid of ratios and rotations, with one user at full power."""
    a, b = (np.unique(np.round((p[:, None] - p).ravel(), 9)) for p in (one, two))
    least2 = np.abs(b[b != 0]).min()
    best = 0
    for ratio in np.append(np.geomspace(0.05, 20, 240), h[1] / h[0]):
        turns = np.exp(1j * np.linspace(0, np.pi, 61))[:, None, None]
        gaps = np.abs(a[:, None] + ratio * turns * b)
        if any_phase:
            gaps = np.abs(np.abs(a)[:, None] - ratio * np.abs(b))[None]
        d1 = gaps[:, (a != 0)[:, None] | (b != 0)].min(axis=1).max()
        best = max(best, min(h[0], h[1] / ratio) * min(d1, ratio * least2 * h[2] / h[1]) / 2)
    return best


@pytest.mark.parametrize(
    ("pair", "h", "criterion"),
    [
        ("psk", (1, 0.5, 1), "maxmin"),
        ("psk", (1, 1, 0.2), "maxmin"),
        ("psk", (1, 1.2, 3), "anyphase"),
        ("apsk-qam", (1, 1, 1), "maxmin"),
        ("pam-cloud", (1, 3, 1), "maxmin"),
    ],
)
def test_the_search_is_within_a_percent_of_a_dense_one(pair, h, criterion):
    d = zcnoma.design(*h, *PAIRS[pair], criterion=criterion)
    full = zcnoma.design(*h, *PAIRS[pair], criterion="manual")
    dense = dense_search(full.points(1), full.points(2), h, criterion == "anyphase")
    assert min(d.d1, d.d2) > 0.99 * dense


gains = st.builds(lambda db, turn: 10 ** (db / 20) * 1j**turn, st.floats(-40, 40), st.floats(0, 4))


@given(gains, gains, gains, st.sampled_from(list(PAIRS)), st.sampled_from(["maxmin", "manual"]))
def test_a_design_keeps_its_limits_and_states_its_distances(h11, h21, h22, pair, criterion):
    d = zcnoma.design(h11, h21, h22, *PAIRS[pair], p1=2, p2=0.5, criterion=criterion)
    assert [d.d1, d.d2] == pytest.approx(half_distances(d), rel=1e-3, abs=1e-9)
    shares = [np.mean(np.abs(d.points(user)) ** 2) / p for user, p in ((1, 2), (2, 0.5))]
    assert max(shares) == pytest.approx(1) and (criterion == "maxmin" or min(shares) > 0.999)


@given(gains, gains, gains)
@settings(max_examples=30)
def test_qam_as_a_table_does_as_well_as_the_farey_design(h11, h21, h22):
    closed = zcnoma.design(h11, h21, h22)
    table = zcnoma.design(1, 1, 1, criterion="manual").points(1)
    searched = zcnoma.design(h11, h21, h22, table, 16)
    assert min(searched.d1, searched.d2) > 0.995 * min(closed.d1, closed.d2)


def test_arrays_of_channels_give_what_each_does_alone():
    h = cloud(3 * 20).reshape(3, 20)
    every = zcnoma.design(*h, "8PSK", APSK)
    alone = [zcnoma.design(*column, "8PSK", APSK).points(2) for column in h.T]
    assert every.points(2) == pytest.approx(np.array(alone))


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([1, 1j, -1, 1j], "points 1 and 3 are duplicates"),
        ([0j, 0j], "duplicates"),
        ([1, 1j, np.nan, -1], "point 2 .* finite"),
        ([1j, np.inf], "finite"),
        (cloud(3), "2, 4, 8"),
        (cloud(512), "not 512"),
        (cloud(4).reshape(2, 2), "one row"),
        ("7psk", "not 7"),
        (digital.constellation_calcdist([1, 1j, -1, -1j], [0, 0, 1, 2], 1, 1), "symbol map"),
        (digital.constellation_calcdist([1, 1j, -1, -1j], [], 1, 2), "dimensionality"),
    ],
)
def test_bad_points_are_refused(points, cause):
    with pytest.raises(ValueError, match=f"qam2.*{cause}"):
        zcnoma.design(1, 0.5, 1, qam2=points)


def test_what_has_no_form_for_tables_says_so():
    with pytest.raises(ValueError, match="rate is for QAM alone"):
        zcnoma.design(1, 0.5, 1, "8PSK", criterion="rate", noise_power=0.1)
    with pytest.raises(ValueError, match="for QAM alone"):
        zcnoma.exact_ber(zcnoma.design(1, 0.5, 1, "8PSK"), 0.1)
    with pytest.raises(ValueError, match="qam1 cannot change"):
        zcnoma.mapper(zcnoma.design(1, 1, 1, "8PSK"), 1).set_design(zcnoma.design(1, 1, 1, (8, 1)))


@pytest.mark.parametrize(
    ("pair", "h"),
    [
        *((pair, (1, 0.5 + 0.2j, 1)) for pair in PAIRS.values()),
        ((cloud(256), cloud(2)), (1e-20, 3e-17j, 1e-20)),
        ((cloud(2), cloud(256)), (1e20, 1e17j, 1e20)),
    ],
)
def test_hard_and_soft_decisions_are_those_of_brute_force(simd, pair, h):
    d = zcnoma.design(*h, *pair, criterion="manual")
    noise, h21 = 0.02 * min(abs(d.h11), abs(d.h21)) ** 2, d.h21 * 1j**0.1
    z, distances = noisy_sums(d, 700, noise, h21)
    one, two = run_block(zcnoma.joint_demapper(d, h21=h21), [z])
    chosen, least = distances[np.arange(z.size), one, two], distances.min(axis=(1, 2))
    assert np.mean(chosen == least) > 0.99 and np.all(chosen < least + 1e-2 * noise)
    if not 1e-30 < noise < 1e30:
        return
    for method, total in ("exact", logsumexp), ("maxlog", np.max):
        found = run_block(zcnoma.soft_joint_demapper(d, noise, h21=h21, method=method), [z])
        for user, llrs in enumerate(found):
            own = total(-distances / noise, axis=2 - user)
            bits = np.unpackbits(np.arange(own.shape[1], dtype=np.uint8)[:, None], axis=1).T
            bits = bits[bits.any(axis=1)].astype(bool)
            wanted = [total(own[:, bit], axis=1) - total(own[:, ~bit], axis=1) for bit in bits]
            assert llrs == pytest.approx(np.transpose(wanted).ravel(), rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(
    "stock",
    [
        digital.constellation_8psk(),
        digital.constellation_16qam(),
        digital.psk_constellation(8),
        digital.constellation_calcdist(list(cloud(4)), [1, 2, 3, 0], 1, 1).base(),
    ],
)
def test_labels_and_llrs_are_those_of_a_stock_constellation(stock):
    points = np.array(stock.points())
    d = zcnoma.design(None, 1, 1, qam2=stock, p2=np.mean(np.abs(points) ** 2))
    symbols = np.arange(points.size, dtype=np.uint8)
    (sent,) = run_block(zcnoma.mapper(d, 2), [symbols])
    (indices,) = run_block(digital.constellation_decoder_cb(stock.base()), [sent])
    labels = stock.pre_diff_code() if stock.apply_pre_diff_code() else symbols
    assert sent == pytest.approx(points[indices], abs=1e-6)
    assert [labels[index] for index in indices] == list(symbols)
    assert list(run_block(zcnoma.demapper(d), [sent])[0]) == list(symbols)
    (llrs,) = run_block(zcnoma.soft_demapper(d, 0.01, method="exact"), [sent])
    theirs = np.concatenate([stock.calc_soft_dec(complex(z), 0.01) for z in sent])
    assert list(llrs > 0) == list(theirs > 0)


def test_a_design_message_carries_the_points():
    planner, top = zcnoma.farey_design(1, 0.5, 1, "8PSK", APSK), gr.top_block()
    message = planner._planner.plan(native_designs(planner.design))
    message = pmt.dict_delete(message, pmt.intern("schedule"))
    mapper, sink = zcnoma.mapper(zcnoma.design(1, 5, 1, "8PSK", APSK), 2), blocks.vector_sink_c()
    mapper.to_basic_block()._post(pmt.intern("design"), message)
    top.connect(source_of(np.arange(16, dtype=np.uint8)), mapper, sink)
    top.run()
    assert sink.data() == pytest.approx(planner.points(2), abs=1e-6)


@pytest.mark.parametrize("pair", [("8PSK", "8PSK"), (4, cloud(8, 3))])
def test_the_joint_decoder_cancels_where_the_sums_overlap(simd, pair):
    d, n, noise = zcnoma.design(1, 0.6j, 1, *pair, criterion="manual"), 1200, 0.03
    rng, sent, z = np.random.default_rng(0), [], 0
    widths = [int(np.log2(d.points(user).size)) for user in (1, 2)]
    sizes = [n * width // 3 for width in widths]
    for user, (gain, width, size) in enumerate(zip((d.h11, d.h21), widths, sizes, strict=True), 1):
        sent.append(rng.integers(2, size=4 * size * 2 // 5, dtype=np.uint8))
        coder = zcnoma.ldpc_encoder(size * 2 // 5, size)
        (code,) = run_block(fec.encoder(coder, 1, 1), [sent[-1]])
        z = z + gain * d.points(user)[code.reshape(-1, width) @ (1 << np.arange(width)[::-1])]
    z = (z + cloud(z.size) * np.sqrt(noise / 2)).astype(np.complex64)
    hard = _native.detect_points(d.h11 * d.points(1), d.h21 * d.points(2), z)[1]
    assert np.mean(hard != code.reshape(-1, width) @ (1 << np.arange(width)[::-1])) > 0.1
    found = run_block(zcnoma.joint_decoder(d, noise, [s * 2 // 5 for s in sizes], sizes), [z])
    assert np.array_equal(found[0], sent[0]) and np.array_equal(found[1], sent[1])


@pytest.mark.parametrize("snr_db", [-5, 8, 16, 24, 200])
@pytest.mark.parametrize("topology", ["z", "downlink"])
def test_the_rates_of_qam_as_a_table_are_those_of_the_integral(snr_db, topology):
    h = (1, None, 0.4j) if topology == "downlink" else (1, 0.37j, 0.8)
    given = {"p1": 0.13, "p2": 0.87, "criterion": "manual", "topology": topology}
    table = zcnoma.design(1, 1, 1, criterion="manual").points(1)
    ours, exact = (
        zcnoma.achievable_rates(zcnoma.design(*h, one, 4, **given), 10 ** (-snr_db / 10))
        for one in (table, 16)
    )
    assert ours == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("flags", [[], ["--topology", "downlink", "--split", "0.05"]])
def test_the_loopback_takes_psk(flags):
    found = command_json("loopback", "--qam", "8psk", "--symbols", 5000, *flags)
    assert found["design"]["qam1"] == "8PSK" and set(found["errors"].values()) == {0}
    assert set(found["bits"].values()) == {15000}
