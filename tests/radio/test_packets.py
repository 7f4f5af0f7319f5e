"""Frame format 3 through the blocks and through channels that share no code with them."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from flowgraphs import wait_until
from gnuradio import blocks, channels, gr, pas
from gnuradio.pas import _radio
from gnuradio.pdu import pdu_to_tagged_stream
from impairments import white_noise
from link.support import SHORT, random_bytes
from radio import reference_packet as reference
from radio.packets import CASES, COLD_AIR, bursts_of, pdus_in, receive
from radio.support import BRIEF, Air, pdu

RADIO = pas.RadioLink()


def data_of(size, seed=0):
    return random_bytes(size, seed).tobytes()


def bursts(sizes, rate=3.6, **options):
    """The PDUs, and their bursts."""
    sent = [data_of(size, seed) for seed, size in enumerate(sizes)]
    transmitter = pas.radio_transmitter("auto", "auto", rate, **options)
    return sent, bursts_of(transmitter, map(pdu, sent))


def noisy(*parts, snr_db=25):
    samples = np.concatenate(parts)
    return samples + white_noise(len(samples), 2 / 16 / 10 ** (snr_db / 10), 0)


def arrives(data, rate, snr_db, air, seed=0, spoil=lambda rx: rx):
    radio = pas.RadioLink(samples_per_symbol=air.samples_per_symbol, rolloff=air.rolloff)
    frames = radio.decode(spoil(air(radio.symbols(data, rate), snr_db, seed)))
    return b"".join(frame.data.tobytes() for frame in frames) == data


@pytest.mark.parametrize(("size", "rate", "symbols", "snr_db"), CASES)
def test_bursts_are_short_and_arrive_from_a_cold_start(size, rate, symbols, snr_db):
    (sent,), (burst,) = bursts([size], rate)
    assert len(burst) / 2 <= symbols
    assert receive(pas.radio_receiver(), noisy(burst, snr_db=snr_db))[0] == [sent]
    assert all(arrives(data_of(size, seed), rate, snr_db, COLD_AIR, seed) for seed in range(40))


@pytest.mark.parametrize(
    ("size", "rate", "snr_db"), [(1, 0.5, 3), (5000, 0.5, 2), (60, 8, 33), (14_000, 8, 28)]
)
def test_the_ends_of_the_range(size, rate, snr_db):
    data = data_of(size)
    frames = RADIO.decode(COLD_AIR(RADIO.symbols(data, rate, first_number=65_535), snr_db))
    assert b"".join(frame.data.tobytes() for frame in frames) == data
    assert [frame.number for frame in frames] == [65_535, 0, 1][: len(frames)]
    for frame in frames:
        chance_db = 15 / len(frame.symbols) ** 0.5
        assert frame.rate == rate and frame.snr_db == pytest.approx(snr_db, abs=0.3 + chance_db)
        assert frame.frequency == pytest.approx(0.1, abs=1e-3) and frame.sender == 0
        assert len(frame.model.constellation) == (4 if rate < 1 else 1024)


@pytest.mark.parametrize("size", [60, 1500])
@pytest.mark.parametrize(
    "air",
    [
        Air(offset=-0.37, ppm=-500, level=1e-25),
        Air(offset=2.5, samples_per_symbol=8, level=1e25),
        Air(offset=0, rolloff=1, linewidth=1e-5),
        Air(samples_per_symbol=1.5, rolloff=0.05, ppm=500),
        Air(echoes=(0.2j, 1, 0.3, -0.2, 0.1j), leak=0.1, sent_image=0.05),
        Air(echoes=(1, *[0] * 9, 0.4)),  # Only the demodulator's equaliser reaches so far.
    ],
    ids=str,
)
def test_a_radio_s_faults_are_borne(air, size):
    assert arrives(data_of(size), 3.6, 18, air)


def drifting(rx):
    return rx * np.exp(1j * np.pi * 1e-6 * (np.arange(len(rx)) / 2) ** 2)


def clipped(rx):
    limit = 2 * np.quantile(abs(rx.real), 0.68)
    return rx.view(np.float32).clip(-limit, limit).view(np.complex64)


def with_wild_samples(rx):
    rx[[100, 900, 2000, 3000]] = np.nan, 1e30, np.inf, np.nan
    return rx


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("levels", [(1e19, 1), (1, 1e19)])
@pytest.mark.parametrize("radio", [RADIO, pas.RadioLink("64qam", SHORT)], ids=["3", "2"])
def test_a_vast_jump_of_the_level_costs_only_its_own_frame(radio, levels):
    data = data_of(600)
    burst = np.pad(radio.encode(data, 3.6), (0, 3000))
    rx = np.tile(burst, 3) + np.random.default_rng(0).normal(0, 0.005, 6 * len(burst)).view(complex)
    jump = len(burst) + (len(burst) - 3000) // 2 - 100
    rx *= np.repeat(levels, [jump, len(rx) - jump])
    assert [frame.data.tobytes() for frame in radio.decode(rx) if frame.ok] == [data, data]


@pytest.mark.parametrize("spoil", [np.conj, drifting, clipped, with_wild_samples])
@pytest.mark.parametrize("snr_db", [18, 40])
def test_spoilt_samples_are_borne(spoil, snr_db):
    assert arrives(data_of(6000), 3.6, snr_db, replace(COLD_AIR, offset=-0.3), spoil=spoil)


@pytest.mark.parametrize("rate", [0.5, 1.7, 3.6, 8])
def test_every_rate_has_one_power(rate):
    for size in (60, 3000):
        frames = [RADIO.symbols(bytes(size), rate, number)[196:] for number in range(20)]
        assert np.mean(abs(np.concatenate(frames)) ** 2) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("size", "rate"), [(200, 2), (1500, 3), (1500, 5)])
def test_a_peak_limited_transmitter_needs_less_peak_power_and_more_mean_power(size, rate):
    def needs_db(peak_limited):
        """The least SNR at which a frame arrives, by its mean power and by its largest point."""
        radio, data = pas.RadioLink(peak_limited=peak_limited), data_of(size)
        symbols = radio.symbols(data, rate)
        for snr_db in np.arange(10 * np.log10(2**rate - 1) + 4, 0, -0.25):
            (frame,) = radio.decode(COLD_AIR(symbols, snr_db))
            if not frame.ok:
                return snr_db, snr_db + 20 * np.log10(abs(symbols).max())

    (mean, its_peak), (its_mean, peak) = needs_db(False), needs_db(True)
    assert mean <= its_mean and peak < its_peak - 0.5


def test_pdus_that_wait_share_a_burst_and_long_ones_span_frames():
    sent, (first, long, last) = bursts([60] * 10 + [0, 1, 20_000, 5])
    assert len(first) / 2 < 2000
    pdus, statuses = receive(pas.radio_receiver(), noisy(first, long, last))
    assert pdus == sent and [status["number"] for status in statuses] == list(range(7))
    assert len(bursts([60] * 10, shared_bytes=0)[1]) == 10
    assert len(bursts([60] * 10, shared_bytes=5 * 66)[1]) == 2


def test_a_pdu_with_a_time_or_a_rate_of_its_own_begins_a_burst():
    waiting = [pdu(b"a"), pdu(b"b", tx_time=1.5), pdu(b"c"), pdu(b"d", pas_rate=2.0), pdu(b"e")]
    frames = RADIO.decode(noisy(*bursts_of(pas.radio_transmitter("auto", "auto", 3), waiting)))
    assert [(bytes(np.concatenate(frame.pdus)), frame.rate) for frame in frames] == [
        (b"a", 3),
        (b"b", 3),
        (b"c", 3),
        (b"de", 2),
    ]


def test_frames_of_two_pdus_are_not_joined_even_if_they_fit_perfectly(capfd):
    sent = [pdu(letter * 8000) for letter in (b"A", b"B")]
    (one,), (other,) = (bursts_of(pas.radio_transmitter("auto", "auto", 3.6), [m]) for m in sent)
    receiver, middle = pas.radio_receiver(), len(one) // 2 - 16
    assert not receive(receiver, noisy(one[:middle], other[middle:]))[0]
    assert (receiver.frames_ok(), receiver.pdus_dropped()) == (2, 1)
    assert "do not belong together" in "".join(capfd.readouterr())


def test_a_node_ignores_itself_and_counts_losses_for_each_sender():
    sent, own = {}, {}
    for sender in (1, 2, 255):
        sent[sender], own[sender] = bursts([20 + sender] * 6, sender=sender, shared_bytes=0)
    own[2][3][500:700] = 0
    lost = (255, 1), (255, 2)
    heard = [own[sender][n] for n in range(6) for sender in own if (sender, n) not in lost]
    receiver = pas.radio_receiver(ignore_sender=1)
    pdus, statuses = receive(receiver, noisy(*heard))
    assert sorted(pdus) == sorted([*sent[2][:3], *sent[2][4:], sent[255][0], *sent[255][3:]])
    assert {status["sender"] for status in statuses} == {2, 255}
    counts = receiver.frames_ok, receiver.frames_failed, receiver.frames_lost
    assert [[count(sender) for count in counts] for sender in (1, 2, 255, None)] == [
        [0, 0, 0],
        [5, 1, 0],
        [4, 0, 2],
        [9, 1, 2],
    ]


@pytest.mark.parametrize("samples_per_symbol", [2, 5.3])
def test_each_pdu_comes_out_with_no_sample_beyond_its_burst(samples_per_symbol):
    sent, own = bursts([0, 60, 1500, 1], 8, samples_per_symbol=samples_per_symbol, shared_bytes=0)
    graph, source, store = (
        gr.top_block(),
        pdu_to_tagged_stream(gr.types.complex_t),
        blocks.message_debug(),
    )
    receiver = pas.radio_receiver(samples_per_symbol=samples_per_symbol)
    source.set_min_output_buffer(1 << 18)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    for count, burst in enumerate(own * 4, 1):
        samples = np.pad(burst, (37 * count, 0))
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(samples)))
        wait_until(lambda count=count: store.num_messages() == count)
    graph.stop()
    graph.wait()
    assert pdus_in(store) == sent * 4


def test_the_longest_header_hides_no_later_burst_and_delays_it_within_the_bound():
    header = reference.Header(2025, 1, 0, reference.NONE, 10)
    shaper = _radio.PulseShaper(_radio.Pulse(2, 0.25), 1 / 16)
    head = np.r_[shaper.push(np.complex64(reference.head(header))), shaper.flush()]
    (sent,), (burst,) = bursts([60])
    graph, store, receiver = gr.top_block(), blocks.message_debug(), pas.radio_receiver()
    # The stream goes on, but gives nothing more once the bound has passed.
    samples = noisy(head, burst, np.zeros(2 * (16 + 34_621 + 16) + 8 - len(head) - len(burst)))
    source = pdu_to_tagged_stream(gr.types.complex_t)
    source.set_min_output_buffer(1 << 18)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(np.complex64(samples))))
    wait_until(store.num_messages)
    graph.stop()
    graph.wait()
    assert pdus_in(store) == [sent] and receiver.frames_failed() == 1


def test_any_valid_header_before_noise_is_one_failed_frame():
    random, count = np.random.default_rng(1), 0
    while count < 12:
        header = reference.Header(
            int(2 ** random.uniform(3, 10)), *random.integers(0, [6, 33, 3, 161]).tolist()
        )
        if reference.sizes(header):
            count += 1
            frames = RADIO.decode(COLD_AIR(np.pad(reference.head(header), (0, 300)), 15, count))
            assert [(frame.ok, frame.pdus) for frame in frames] == [(False, [])]


def test_noise_and_collisions_give_no_wrong_pdu():
    assert not RADIO.decode(white_noise(2_000_000, 1, 0))
    sent, own = bursts([60, 200] * 15, shared_bytes=0)
    random, samples = np.random.default_rng(0), np.zeros(30_000, complex)
    for burst in own:
        at = random.integers(len(samples) - len(burst))
        samples[at : at + len(burst)] += burst * 10 ** random.uniform(0, 1.5)
    pdus = receive(pas.radio_receiver(), noisy(samples))[0]
    assert 3 < len(pdus) == len(set(pdus)) < len(sent) and set(pdus) < set(sent)


def test_the_rate_loop_closes_over_the_air_in_both_directions():
    graph = gr.top_block()
    senders = [pas.radio_transmitter("auto", "auto", 8, sender=node + 1) for node in (0, 1)]
    receivers = [pas.radio_receiver(ignore_sender=node + 1) for node in (0, 1)]
    voltages = {snr_db: (2 / 16 / 10 ** (snr_db / 10)) ** 0.5 for snr_db in (20, 8)}
    airs = [channels.channel_model(voltages[own], 0.02, 1, [1], own) for own in (20, 8)]
    for node in (0, 1):
        graph.connect(senders[node], airs[node], receivers[1 - node])
        graph.msg_connect(receivers[node], "rate", senders[node], "feedback")
        graph.msg_connect(receivers[node], "feedback", senders[node], "rate")

    def exchange(count):
        """Gives the frames that failed."""
        before = sum(own.frames_failed() for own in receivers)
        for node in (0, 1) * count:
            receiver = receivers[1 - node]
            last = receiver.status()
            senders[node]._post(pmt.intern("pdus"), pdu(data_of(200)))
            wait_until(lambda receiver=receiver, last=last: receiver.status() is not last)
        return sum(own.frames_failed() for own in receivers) - before

    graph.start()
    # At first, and after the swap, payloads fail: then only their headers get through.
    for snrs_db in ([20, 8], [8, 20]):
        for air, snr_db in zip(airs, snrs_db, strict=True):
            air.set_noise_voltage(voltages[snr_db])
        assert exchange(50) and not exchange(10)
        capacities = np.log2(1 + 10 ** (np.array(snrs_db) / 10))
        assert [own.rate() for own in senders] == pytest.approx(0.85 * capacities - 0.3, abs=0.45)
    graph.stop()
    graph.wait()


@pytest.mark.parametrize("peak_limited", [False, True])
@pytest.mark.parametrize("size", [60, 1500])
def test_the_highest_rate_holds_for_the_sender_s_own_modes(size, peak_limited):
    rate, options = 4.0, {"peak_limited": peak_limited, "shared_bytes": 0}
    for _ in range(2):
        samples = noisy(*bursts([size] * 20, rate, **options)[1], snr_db=17)
        statuses = receive(pas.radio_receiver(), samples)[1]
        rate = statuses[-1]["highest_rate"]
    assert [status["ok"] for status in statuses] == [True] * 20 and 3.9 < rate < 5.2


def test_the_other_format_is_named_as_a_cause(capfd):
    assert not receive(pas.radio_receiver(), noisy(BRIEF.encode(data_of(20_000), 3.6)))[1]
    assert "does the transmitter send frame format 3" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: RADIO.encode(b"x", 0.49), "0.5 to 8"),
        (lambda: pas.radio_transmitter("auto", "auto", 8.01), "0.5 to 8"),
        (lambda: pas.radio_transmitter("auto", "auto", 3, sender=256), "255"),
        (lambda: pas.radio_transmitter("auto", "auto", 3, shared_bytes=-1), "shared_bytes"),
        (lambda: pas.radio_transmitter("64qam", "auto", 3), "for both"),
        (lambda: pas.radio_transmitter("64qam", SHORT, 3, sender=1), "format 3"),
        (lambda: pas.radio_receiver("64qam"), "for both"),
        (lambda: pas.radio_receiver("64qam", SHORT, ignore_sender=1), "format 3"),
        (lambda: pas.radio_receiver(ignore_sender=256), "255"),
        (lambda: pas.radio_receiver(max_iterations=10_001), "10000"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
