id: pas_channel_source
label: PAS Channel Source
category: '[PAS]'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: pas.qam(64)
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '16'
-   id: distribution
    label: Distribution
    dtype: enum
    default: entropy
    options: [uniform, entropy, pmf]
    option_labels: [Uniform, Maxwell-Boltzmann, Custom]
-   id: entropy
    label: Entropy (bit)
    dtype: real
    default: '5.2'
    hide: ${ 'none' if str(distribution) == 'entropy' else 'all' }
-   id: pmf
    label: Probabilities
    dtype: real_vector
    default: '[1 / 64] * 64'
    hide: ${ 'part' if str(distribution) == 'pmf' else 'all' }
-   id: gain
    label: Gain
    dtype: complex
    default: '1'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: length
    label: Length (symbols)
    dtype: int
    default: '0'
    hide: ${ 'none' if length else 'part' }
-   id: phase_slew
    label: Phase slew (rad/symbol)
    dtype: real
    default: '0'
    hide: part

outputs:
-   label: rx
    dtype: complex
-   label: bits
    dtype: byte
    optional: true

asserts:
- ${ gain != 0 }
- ${ seed >= 0 and length >= 0 and phase_slew >= 0 }
- ${ str(distribution) != 'entropy' or 0 < entropy <= (len(constellation.points() if callable(constellation.points) else constellation.points) - 1).bit_length() }
- ${ str(distribution) != 'pmf' or (min(pmf) >= 0 and abs(sum(pmf) - 1) < 1e-4) }

templates:
    imports: from gnuradio import pas
    make: |-
        pas.channel_source(
            ${constellation},
            snr_db=${snr_db},
            % if str(distribution) == 'entropy':
            entropy=${entropy},
            % elif str(distribution) == 'pmf':
            pmf=${pmf},
            % endif
            gain=${gain},
            seed=${seed},
            length=${length},
            phase_slew=${phase_slew})
    callbacks:
    - set_snr_db(${snr_db})
    - set_gain(${gain})
    - "${ 'set_entropy(%s)' % entropy if str(distribution) == 'entropy' else 'set_pmf(%s)' % (pmf if str(distribution) == 'pmf' else None) }"

documentation: |-
    A shaped transmitter and a Gaussian channel in one: rx = gain x point + noise, one sample a symbol.

    SNR is the mean energy of gain x point over that of the noise, in dB. It holds when gain or distribution change. Entropy is in bit a symbol. A length of 0 never ends. With a phase slew, the phase follows a new gain at that speed instead of jumping.

    The optional second output has the transmitted bits, m bytes a symbol, for the ABC Rate Probe.

file_format: 1
