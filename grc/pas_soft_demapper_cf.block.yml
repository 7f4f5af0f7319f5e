id: pas_soft_demapper_cf
label: PAS Soft Demapper
category: '[PAS]'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: pas.qam(64)
-   id: method
    label: Method
    dtype: enum
    default: "'exact'"
    options: ["'exact'", "'max-log'"]
    option_labels: [Exact, Max-log]
-   id: positive_bit
    label: Positive LLR means
    dtype: enum
    default: '1'
    options: ['1', '0']
    option_labels: [Bit 1, Bit 0]
    hide: ${ 'part' if str(positive_bit) == '1' else 'none' }
-   id: clip
    label: Clip at
    dtype: raw
    default: None
    hide: ${ 'part' if clip is None else 'none' }
-   id: model
    label: First model
    dtype: raw
    default: None
    hide: part

inputs:
-   dtype: complex
-   domain: message
    id: model
    optional: true

outputs:
-   label: llr
    dtype: float

asserts:
- ${ clip is None or clip > 0 }
- ${ model is None or hasattr(model, 'noise_variance') }

templates:
    imports: from gnuradio import pas
    make: |-
        pas.soft_demapper_cf(
            ${constellation},
            model=${model},
            method=${method},
            positive_bit=${positive_bit},
            clip=${clip})
    callbacks:
    - set_model(${model})
    - set_method(${method})
    - set_positive_bit(${positive_bit})
    - set_clip(${clip})

documentation: |-
    Turns each symbol into m log-likelihood ratios, most significant bit first, with the symbols' priors.

    LLR = ln P(bit = 1 | y) / P(bit = 0 | y), in natural units: positive means 1, as GNU Radio's decoders expect. LLRs are always finite.

    The model comes from pas_model tags (put a PAS Estimator before this block), from the message port, or from "First model", such as pas.Model(qam, gain=1, noise_variance=0.5). Before any model the output is zero.

file_format: 1
