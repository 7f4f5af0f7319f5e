"""A bad day on a testbed, repeated for as long as wanted through the three blocks."""

from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr, pas
from simulation import channel_at, inner, transmit

QAM, WINDOW = pas.qam(64), 20_000
SOURCES = [None, inner(QAM, 6), inner(QAM, 4), *(pas.maxwell_boltzmann(QAM, h) for h in (5.4, 4.5))]


def clip(rx):
    limit = np.quantile(abs(rx.real), 0.6)
    return rx.view(np.float32).clip(-limit, limit).view(np.complex64)


FAULTS = [
    np.zeros_like,
    lambda rx: np.full_like(rx, np.nan),
    lambda rx: np.where(np.arange(len(rx)) % 7, rx, np.inf).astype(np.complex64),
    clip,
]


@dataclass
class Spell:
    end: int
    truth: pas.Model | None  # None during a fault.
    abc_rate: float = 0


class Day:
    """Good spells, each of another mode, SNR and gain, with a fault after every second one."""

    def __init__(self, seed, good_spells):
        random = np.random.default_rng(seed)
        self.spells, parts, labels = [], [], []

        def add(rx, sent, *spell):
            parts.append(rx)
            labels.append(sent)
            self.spells.append(Spell(sum(map(len, parts)), *spell))

        for number in range(good_spells):
            gain = 10 ** random.uniform(-2, 2) * np.exp(0.3j)
            source = SOURCES[random.integers(len(SOURCES))]
            truth = channel_at(QAM, random.choice([0.85, 0.92, 0.99]), source, gain)
            rx, sent = transmit(truth, random.integers(2 * WINDOW, 6 * WINDOW), [seed, number])
            add(rx, sent, truth, pas.rates(rx, truth, sent).abc_rate)
            if number % 2:
                length = random.integers(100, 2 * WINDOW)
                add(FAULTS[number // 2 % len(FAULTS)](rx[:length]), sent[:length], None)
        self.rx, self.bits = np.concatenate(parts), QAM.bits_of(np.concatenate(labels)).ravel()
        self._ends = [spell.end for spell in self.spells]

    def spell_of(self, window):
        """The good spell that holds all of this window, if one does."""
        first = window * WINDOW % len(self.rx)
        spell = self.spells[np.searchsorted(self._ends, first, "right")]
        return spell if spell.truth and first + WINDOW <= spell.end else None

    def non_finite(self, symbols):
        days, rest = divmod(symbols, len(self.rx))
        bad = ~np.isfinite(self.rx)
        return days * bad.sum() + bad[:rest].sum()


class Judge(gr.basic_block):
    """Gives ``check`` each window's message, with the good spell that holds it."""

    def __init__(self, day, check):
        super().__init__("judge", None, None)
        self.day, self.check, self.windows, self.clean, self.complaints = day, check, 0, 0, []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.judge)

    def judge(self, message):
        spell = self.day.spell_of(self.windows)
        if not self.check(message, spell):
            self.complaints.append(f"window {self.windows}: {message}, for {spell}")
        self.windows += 1
        self.clean += spell is not None


def is_right_model(message, spell):
    model = pas.Model.from_pmt(message)
    return not spell or (model.locked and abs(model.snr_db - spell.truth.snr_db) < 0.3)


def is_right_rate(message, spell):
    rate = pmt.to_double(pmt.dict_ref(message, pmt.intern("abc_rate"), pmt.PMT_NIL))
    return abs(rate - spell.abc_rate) < 0.012 if spell else 0 <= rate <= 1


class Soak(gr.top_block):
    def __init__(self, day, windows):
        super().__init__()
        self.day, self.windows = day, windows
        self.models, self.rates = Judge(day, is_right_model), Judge(day, is_right_rate)
        self.demapper, self.probe = pas.soft_demapper_cf(QAM), pas.abc_rate_probe(6, WINDOW)
        estimator = pas.estimator_cc(QAM, WINDOW)
        estimator.set_log_level("error")
        head = blocks.head(gr.sizeof_gr_complex, windows * WINDOW)
        source = blocks.vector_source_c(day.rx, True)
        self.connect(source, head, estimator, self.demapper, self.probe)
        self.connect(blocks.vector_source_b(day.bits, True), (self.probe, 1))
        self.msg_connect(estimator, "model", self.models, "in")
        self.msg_connect(self.probe, "rates", self.rates, "in")

    def complaints(self):
        """All that went wrong in a finished run."""
        symbols = self.windows * WINDOW
        counts = {
            "symbols": (self.probe.symbols(), symbols),
            "skipped symbols": (self.demapper.skipped(), self.day.non_finite(symbols)),
            "models": (self.models.windows, self.windows),
            "rates": (self.rates.windows, self.windows),
        }
        wrong = [f"{got} {name}, not {due}" for name, (got, due) in counts.items() if got != due]
        return wrong + self.models.complaints + self.rates.complaints
