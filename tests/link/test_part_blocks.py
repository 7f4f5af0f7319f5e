import numpy as np
import pytest
from flowgraphs import run
from gnuradio import blocks, dtv, gr, pas
from link.support import (
    NORMAL,
    SHORT,
    bpsk_llrs,
    noisy,
    random_bits,
    run_chain,
    tag,
    tags_of,
)

MAX_ITEMS = [61, 10**7]


@pytest.mark.parametrize("max_items", MAX_ITEMS)
def test_the_matcher_blocks_equal_the_arrays_and_pad_the_tail(max_items):
    matcher = pas.Matcher([600, 300, 80, 20])
    size = matcher.input_length
    bits = random_bits(3 * size - 100)
    padded = np.pad(bits, (0, 100))
    marks = [tag(size + 5, "mark")]
    sink, _ = run_chain(bits, pas.matcher_bb(matcher), tags=marks, max_items=max_items)
    assert np.array_equal(sink.data(), matcher.match(padded))
    assert tags_of(sink, "mark") == [(1000, True)]

    letters = np.array([*sink.data(), 0, 0], np.uint8)
    letters[1500] ^= 1
    inverse = pas.dematcher_bb(matcher.composition)
    sink, statuses = run_chain(letters, inverse, max_items=max_items)
    padded[size : 2 * size] = 0
    assert np.array_equal(sink.data(), np.pad(padded, (0, size)))
    assert [status["ok"] for status in statuses] == [True, False, True, False]
    assert (inverse.frames_ok(), inverse.frames_failed()) == (2, 2)


@pytest.mark.parametrize("max_items", MAX_ITEMS)
def test_the_ldpc_blocks_equal_the_arrays_and_flag_a_failure(max_items):
    code = pas.LdpcCode(SHORT)
    bits = random_bits(3 * code.data_length - 7)
    codewords = run_chain(bits, pas.ldpc_encoder_bb(code), max_items=max_items)[0].data()
    assert np.array_equal(codewords, code.encode(np.pad(bits, (0, 7))))

    llrs = bpsk_llrs(codewords, 5.5)[:-9]
    llrs[20_000:28_000] = 0
    expected = code.decode(np.pad(llrs, (0, 9)), 30)
    decoder = pas.ldpc_decoder_fb(code)
    decoder.set_max_iterations(30)
    sink, statuses = run_chain(llrs, decoder, max_items=max_items)
    assert [result.ok for result in expected] == [True, False, True]
    assert np.array_equal(sink.data(), np.concatenate([result.bits for result in expected]))
    assert statuses == [{"ok": r.ok, "iterations": r.iterations} for r in expected]
    assert tags_of(sink, "pas_status") == [(i * 12600, s) for i, s in enumerate(statuses)]


@pytest.mark.parametrize("stock_encoder", [False, True])
def test_normal_frames_pass_default_buffers_with_reference_branches(stock_encoder):
    bits = random_bits(6 * 51840)
    encoder = (
        dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, dtv.FECFRAME_NORMAL, dtv.C4_5, dtv.MOD_OTHER)
        if stock_encoder
        else pas.ldpc_encoder_bb(NORMAL)
    )
    source, llrs = blocks.vector_source_b(bits), blocks.add_const_ff(-4)
    decoder, differences = pas.ldpc_decoder_fb(NORMAL), blocks.xor_bb()
    agreement, bit_sink, llr_sink = (
        blocks.multiply_ff(),
        blocks.vector_sink_b(),
        blocks.vector_sink_f(),
    )
    graph = gr.top_block()
    graph.connect(source, encoder, blocks.char_to_float(1, 1 / 8), llrs, decoder)
    graph.connect(decoder, differences, bit_sink)
    graph.connect(source, (differences, 1))
    graph.connect(decoder, pas.ldpc_encoder_bb(NORMAL), blocks.char_to_float(), agreement, llr_sink)
    graph.connect(llrs, (agreement, 1))
    run(graph)
    assert np.array_equal(bit_sink.data(), np.zeros(bits.size))
    assert np.array_equal(llr_sink.data(), 4 * pas.LdpcCode(NORMAL).encode(bits))


@pytest.mark.parametrize("max_items", [1, 7, 10**7])
def test_frames_follow_tags_and_other_tags_keep_their_symbol(max_items):
    ramp = np.arange(100).astype(np.complex64)
    marks = [tag(at, "go") for at in (2, 5, 28, 34, 44, 44, 80)] + [tag(16, "x"), tag(26, "x")]
    sync = pas.frame_sync_cc(10, offset=3, start_tag="go")
    sink, _ = run_chain(ramp[:93], sync, out="c", tags=marks, max_items=max_items)
    spans = [
        (5, 15),
        (15, 25),
        (28, 34),
        (34, 44),
        (44, 54),
        (54, 64),
        (64, 74),
        (80, 90),
        (90, 93),
    ]
    expected = [np.pad(ramp[a:b], (0, 10 - b + a), constant_values=np.nan) for a, b in spans]
    assert np.array_equal(sink.data(), np.concatenate(expected), equal_nan=True)
    assert tags_of(sink, "pas_frame") == [(10 * i, {"start": a}) for i, (a, _) in enumerate(spans)]
    assert tags_of(sink, "x") == [(11, True)]


@pytest.mark.parametrize("max_items", [3, 127, 10**7])
def test_the_strongest_echo_of_a_preamble_wins_however_the_stream_is_cut(max_items):
    link = pas.Link(pas.qam(64), SHORT, preamble=True)
    mode = link.mode(3.6)
    tx = np.pad(link.encode(random_bits(3 * mode.data_bits), mode), 300)
    rx = noisy(np.convolve(tx, [0.85, 1]), 20)
    sink, _ = run_chain(rx, pas.frame_sync_cc(2700, True), out="c", max_items=max_items)
    starts = [301 + 127 + i * 2827 for i in range(3)]
    assert np.array_equal(sink.data(), np.concatenate([rx[at : at + 2700] for at in starts]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pas.matcher_bb([5]), "carries no bits"),
        (lambda: pas.frame_sync_cc(0), "1 to 262144"),
        (lambda: pas.frame_sync_cc(10, True, start_tag="go"), "only one"),
        (lambda: pas.ldpc_decoder_fb(SHORT).set_max_iterations(10**6), "0 to 10000"),
        (lambda: pas.transmitter(pas.qam(64), SHORT, 5), "out of reach"),
        (lambda: pas.transmitter(pas.qam(64), SHORT, 3, power=0), "positive"),
        (lambda: pas.transmitter(pas.qam(64), SHORT, 3, padding=-1), "padding"),
        (lambda: pas.stock_fec_feed_ff("turbo"), "'ldpc' or 'convolutional'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
