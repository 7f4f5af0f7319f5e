"""The kinds of case. Each changes the symbols, the waveform or the samples of an ordinary one.

Strengths run from harmless to gross. Waveforms have ``rate`` samples a symbol.
"""

import numpy as np
from scipy import signal

from .case import NAMES, named, noise, phasor, pick, spread


def span(random, count):
    """A stretch at the start, at the end or within."""
    length = int(count * spread(random, 0.01, 0.9))
    start = pick(random, [0, count - length, random.integers(count - length)])
    return slice(start, start + length)


def samples_of(symbols, rate):
    return slice(round(symbols.start * rate), round(symbols.stop * rate))


def times(case):
    return np.arange(case.rx.shape[1])


# Before the pulses


def wrong_constellation(random, case):
    case.told = named(case.note(told=pick(random, NAMES)))


def short_pattern(random, case):
    period = case.note(period=int(spread(random, 2, 2048)))
    case.sent = case.sent[:, np.arange(len(case)) % min(period, len(case))]


def unbalanced_pattern(random, case):
    """A source that leans to one side, rests on one point, or repeats its symbols."""
    way, share = case.note(way=pick(random, ["leans", "rests", "repeats"])), spread(random, 0.02, 1)
    chosen = random.random(case.sent.shape) < 0.95 * case.note(share=share)
    if way == "leans":
        case.sent = np.where(chosen & (case.sent.real < 0), -case.sent, case.sent)
    elif way == "rests":
        case.sent = np.where(chosen, case.sent[0, 0], case.sent)
    else:
        case.sent = case.sent[:, np.maximum.accumulate(np.arange(len(case)) * ~chosen[0])]


def noise_by_carrier(random, case):
    """Behind a zero-forcing equaliser of OFDM."""
    carriers, echo = pick(random, [12, 48, 52, 64, 200, 1200]), random.uniform(0.05, 0.97)
    angles = np.arange(len(case)) % case.note(carriers=carriers) * random.uniform(2, 20) / carriers
    response = 1 + case.note(echo=echo) * phasor(random) * np.exp(1j * angles)
    case.variance = case.variance * (1 + echo**2) / abs(response) ** 2


def noise_by_time(random, case):
    ratio = case.note(ratio=spread(random, 1.2, 100))
    if case.note(way=pick(random, ["step", "wave"])) == "step":
        case.variance[span(random, len(case))] *= ratio
    else:
        angles = np.linspace(0, spread(random, 2, 300), len(case)) + random.uniform(0, 7)
        case.variance = case.variance * ratio ** (np.sin(angles) / 2)


# Before the noise


def noise_by_point(random, case, rate):
    """A noisy channel estimate, or a nonlinear fibre: the outer points have more."""
    strength = case.note(ratio=spread(random, 0.1, 10)) * case.variance.mean() / case.rms**2
    errors = noise(random, case.rx.shape, strength)
    case.rx = case.rx * pick(random, [1 + errors, np.exp(1.4j * errors.real)])


def compression(random, case, rate):
    level = case.rms * case.note(saturation=spread(random, 0.8, 6))
    drive = abs(case.rx / level) ** 2
    case.rx = case.rx / (1 + drive**2) ** 0.25 * np.exp(1j * pick(random, [0, 0.3]) * drive)


def modulator_compression(random, case, rate):
    """Of each axis alone, as in an I/Q modulator or a pair of drivers."""
    level = case.rms * case.note(saturation=spread(random, 1, 6))
    axes = np.ascontiguousarray(case.rx).view(float)
    case.rx = level * pick(random, [np.sin, np.tanh])(axes / level).view(complex)


def echoes(random, case, rate):
    taps = np.zeros(2 * round(rate * spread(random, 1, 40)) + 1, complex)
    taps[random.integers(len(taps), size=3)] = noise(random, 3)
    taps *= case.note(echo=spread(random, 0.02, 1)) / abs(taps).max()
    taps[len(taps) // 2] = 1
    power = case.rms
    case.rx = signal.fftconvolve(case.rx, taps[None], "same")
    case.rx *= min(power / case.rms, 1 / np.linalg.norm(taps))


def crosstalk(random, case, rate):
    """From another signal of the same kind and clock."""
    other = np.roll(case.rx[:, ::-1], random.integers(len(case)), axis=1) * phasor(random)
    spin = np.exp(2j * np.pi * pick(random, [0, random.uniform(-0.5, 0.5)]) * times(case))
    case.rx = case.rx + case.note(level=spread(random, 0.02, 1)) * other * spin


def offset(random, case, rate):
    frequency = pick(random, [spread(random, 1e-7, 0.1), random.uniform(0.05, 0.5)])
    frequency = case.note(offset=pick(random, [-1, 1]) * frequency)
    case.rx = case.rx * np.exp(2j * np.pi * frequency / rate * times(case))


def phase_noise(random, case, rate):
    step = np.sqrt(2 * np.pi * case.note(linewidth=spread(random, 1e-8, 1e-3)) / rate)
    case.rx = case.rx * np.exp(1j * np.cumsum(random.normal(0, step, case.rx.shape[1])))


def drifting_carrier(random, case, rate):
    sweep = case.note(sweep=spread(random, 1e-6, 0.2)) / rate
    case.rx = case.rx * np.exp(1j * np.pi * sweep * times(case) ** 2 / case.rx.shape[1])


def iq_imbalance(random, case, rate):
    image = case.note(image=spread(random, 0.005, 0.5)) * phasor(random)
    case.rx = (case.rx + image * case.rx.conj()) / (1 + abs(image))


def another_modulation(random, case, rate):
    """None of these has points, at any instant, that were sent as symbols."""
    way = case.note(way=pick(random, ["GMSK", "4-FSK", "FM", "AM", "OFDM"]))
    count = case.rx.shape[1]
    if way == "OFDM":
        size = pick(random, [64, 256])
        used = abs(np.fft.fftfreq(size)) < 0.45 / rate
        cells = random.choice(case.points.points, (count // size + 1, size)) * used
        wave = np.fft.ifft(cells).ravel()[:count]
    elif way in ("FM", "AM"):
        audio = signal.lfilter([1], [1, -random.uniform(0.5, 0.99)], random.normal(size=count))
        audio *= random.uniform(0.2, 1) / audio.std()
        wave = np.exp(1j * np.cumsum(audio) / rate) if way == "FM" else 1 + audio
    else:
        levels, index = ([-1, 1], 0.5) if way == "GMSK" else ([-3, -1, 1, 3], 0.27)
        steps = random.choice(levels, count)[(times(case) / rate).astype(int)] / rate
        pulse = signal.windows.gaussian(2 * round(2 * rate) + 1, random.uniform(0.4, 0.7) * rate)
        wave = np.exp(
            1j * np.pi * index * np.cumsum(np.convolve(steps, pulse / sum(pulse), "same"))
        )
    _replace(case, wave)


def tone_alone(random, case, rate):
    """A constant, or one or two tones; some at simple fractions of the symbol rate."""
    frequencies = [0, 1 / 2, 1 / 4, 1 / 8, *random.uniform(-0.5, 0.5, 4)]
    tones = [case.note(tone=pick(random, frequencies)) for _ in range(random.integers(1, 3))]
    _replace(case, sum(np.exp(2j * np.pi * tone / rate * times(case)) for tone in tones))


def chirp_alone(random, case, rate):
    period = case.note(period=int(spread(random, 64, 4 * len(case)))) * rate
    width = case.note(width=spread(random, 0.01, 1)) / rate
    _replace(case, np.exp(1j * np.pi * width * (times(case) % period - period / 2) ** 2 / period))


def noise_alone(random, case, rate):
    pole = case.note(pole=pick(random, [0, random.uniform(0, 0.99)]))
    white = pick(random, [noise(random, case.rx.shape[1]), random.uniform(-1, 1, case.rx.shape[1])])
    _replace(case, signal.lfilter([1], [1, -pole], white))


def _replace(case, wave):
    case.rx = np.ones((len(case.rx), 1)) * wave * case.rms / np.sqrt(np.mean(abs(wave) ** 2)) + 0j
    case.sent = np.full_like(case.sent, np.nan)


# After the noise


def begins_or_ends(random, case, rate):
    """Where the signal is not, there is its noise, noise of its power, a tone, or nothing."""
    away = span(random, len(case))
    way = case.note(way=pick(random, ["floor", "AGC", "AGC", "tone", "zeros"]))
    part = case.rx[:, samples_of(away, rate)]
    fill = noise(random, part.shape, case.rms**2 if way == "AGC" else case.variance.mean() * rate)
    if way == "tone":
        fill += case.rms * np.exp(1j * random.uniform(-2, 2) / rate * np.arange(part.shape[1]))
    part[:] = fill * (way != "zeros")
    case.sent[:, away], case.details["away"] = np.nan, f"{away.start}:{away.stop}"


def impulses(random, case, rate):
    """Bursts of noise, or of values that are not numbers."""
    size = pick(random, [spread(random, 1, 100), spread(random, 1, 100), 1e30, np.inf, np.nan])
    length = case.note(length=int(spread(random, 1, min(300, len(case) / 10))))
    scale = case.rms
    for start in random.integers(len(case), size=random.integers(1, 6)):
        part = case.rx[:, samples_of(slice(start, start + length), rate)]
        part += scale * size * noise(random, part.shape)
        case.hit[start : start + length] = True
    case.note(size=str(size))


def tone(random, case, rate):
    frequency = case.note(tone=random.uniform(-0.5, 0.5)) / rate
    level = case.note(level=spread(random, 0.02, 3)) * case.rms
    case.rx = case.rx + level * np.exp(2j * np.pi * frequency * times(case))


def dc(random, case, rate):
    level = case.note(level=spread(random, 0.01, 3)) * case.rms * pick(random, [1, phasor(random)])
    decay = case.note(decay=pick(random, [0, 0, spread(random, 1, 30)]))
    case.rx = case.rx + level * np.exp(-decay * times(case) / case.rx.shape[1])


def changing_level(random, case, rate):
    ratio = case.note(ratio=1 + spread(random, 0.02, 3))
    if case.note(way=pick(random, ["step", "wave"])) == "step":
        case.rx[:, samples_of(span(random, len(case)), rate)] *= ratio
    else:
        case.rx *= ratio ** np.sin(np.linspace(0, spread(random, 1, 50), case.rx.shape[1]))


def clipping_converter(random, case, rate):
    limit = case.note(limit=spread(random, 0.3, 3)) * case.rms
    step = limit / 2 ** (case.note(bits=random.integers(3, 11)) - 1)
    axes = np.clip(np.ascontiguousarray(case.rx).view(float), -limit, limit)
    case.rx = (np.round(axes / step) * step).view(complex)


def idle_converter(random, case, rate):
    """Noise of about one step, with a level or a threshold at zero."""
    shift = case.note(shift=pick(random, [0, 0.5, random.random()]))
    axes = random.normal(shift, case.note(steps=spread(random, 0.15, 3)), (*case.rx.shape, 2))
    case.rx = (np.round(axes) - pick(random, [0, shift])).view(complex)[..., 0]
    case.sent = np.full_like(case.sent, np.nan)


def passband(random, case, rate):
    """Real audio on a carrier, given as if it were baseband."""
    frequency = case.note(carrier=random.uniform(min(0.6 / rate, 0.2), 0.3))
    case.rx = np.sqrt(2) * (case.rx * np.exp(2j * np.pi * frequency * times(case))).real + 0j


def one_polarisation_twice(random, case, rate):
    own = noise(random, case.rx.shape[1], pick(random, [0, 1]) * case.variance.mean() * rate)
    case.rx[1] = case.rx[0] * phasor(random) + own
    # Two looks at one signal have half the noise.
    case.variance = case.variance / 2


OF_SYMBOLS = [wrong_constellation, short_pattern, unbalanced_pattern]
OF_SYMBOLS += [noise_by_carrier, noise_by_time]
OF_WAVEFORM = [noise_by_point, compression, echoes, crosstalk, offset, phase_noise]
OF_WAVEFORM += [drifting_carrier, iq_imbalance, another_modulation]
OF_WAVEFORM += [modulator_compression, tone_alone, chirp_alone, noise_alone]
OF_SAMPLES = [begins_or_ends, impulses, tone, dc, changing_level]
OF_SAMPLES += [clipping_converter, idle_converter, passband]
