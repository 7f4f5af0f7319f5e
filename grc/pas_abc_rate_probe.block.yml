id: pas_abc_rate_probe
label: PAS ABC Rate Probe
category: '[PAS]'
flags: [python]

parameters:
-   id: bits_per_symbol
    label: Bits a symbol
    dtype: int
    default: '6'
-   id: window
    label: Window (symbols)
    dtype: int
    default: '20000'
-   id: positive_bit
    label: Positive LLR means
    dtype: enum
    default: '1'
    options: ['1', '0']
    option_labels: [Bit 1, Bit 0]
    hide: ${ 'part' if str(positive_bit) == '1' else 'none' }

inputs:
-   label: llr
    dtype: float
-   label: bits
    dtype: byte
    optional: true

outputs:
-   domain: message
    id: rates
    optional: true

asserts:
- ${ 1 <= bits_per_symbol <= 14 }
- ${ 1 <= window <= 4194304 }

templates:
    imports: from gnuradio import pas
    make: pas.abc_rate_probe(${bits_per_symbol}, window=${window}, positive_bit=${positive_bit})
    callbacks:
    - set_window(${window})

documentation: |-
    Reports the ABC rate (NGMI) of each window of LLRs: 1 - uncertainty / m, from 0 to 1. It bounds the code rate that a binary decoder can use.

    With the transmitted bits connected, one a byte, the rate is measured. Without them it is blind: predicted from the LLRs, and right only as far as their model is.

    The message port gives a dictionary with abc_rate, standard_error, uncertainty (bit a symbol), scale, ber, blind and more. A Function Probe can call abc_rate or mean_abc_rate.

file_format: 1
