import csv

import numpy as np
import pytest
from gnuradio import pas
from gnuradio.pas.cli import main
from link.support import SHORT
from radio.support import BRIEF, linear_snr_db, payloads


def test_the_receiver_finds_the_impairments_that_were_asked_for():
    impairments = pas.Channel(-0.07, 80, 0, 0.5, 2, 10, "1,0.3j")
    tx = BRIEF.encode(payloads(BRIEF, 3.6, 12), 3.6)
    rx = impairments.apply(tx, 16, np.random.default_rng(0), pause=300)
    frames = BRIEF.decode(rx)
    found = np.mean([(f.frequency * 1e3, f.clock_ppm / 10, f.snr_db) for f in frames], axis=0)
    assert found == pytest.approx([-70, 8, linear_snr_db([1, 0.3j], 16)], abs=0.25)
    assert 10 * np.log10(rx.imag.var() / rx.real.var()) == pytest.approx(2, abs=0.1)
    assert np.corrcoef(rx.real, rx.imag)[0, 1] == pytest.approx(np.sin(np.radians(10)), abs=0.02)


def test_a_sweep_of_the_radio_link(tmp_path):
    options = f"--code {SHORT} --rate 3.6 --snr=-15 --snr 10 13 --frames 4 --jobs 1"
    radio = "--offset 0.1 --linewidth 1e-5 --echoes 1,0.2i --burst-frames 2"
    assert main(["sweep", *options.split(), *radio.split(), "--csv", f"{tmp_path}/fer.csv"]) == 0
    unfound, failed, good = csv.DictReader((tmp_path / "fer.csv").read_text().splitlines())
    assert (unfound["fer"], unfound["ber"], unfound["abc_rate"]) == ("1", "0.5", "0")
    assert failed["fer"] == "1" and 0.02 < float(failed["ber"]) < 0.15
    assert 0.6 < float(failed["abc_rate"]) < 0.8 < float(good["abc_rate"]) and good["fer"] == "0"
    assert (good["offset"], good["echoes"], good["burst_frames"]) == ("0.1", "1,0.2j", "2")
