id: pas_estimator_cc
label: PAS Estimator
category: '[PAS]'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: pas.qam(64)
-   id: window
    label: Window (symbols)
    dtype: int
    default: '20000'
-   id: shaping
    label: Shaping
    dtype: enum
    default: "'auto'"
    options: ["'auto'", "'maxwell-boltzmann'", "'free'", "'uniform'"]
    option_labels: [Automatic, Maxwell-Boltzmann, Free, Uniform]
-   id: gain_model
    label: Gain
    dtype: enum
    default: "'complex'"
    options: ["'complex'", "'real'", "'per-point'"]
    option_labels: [Complex, Real, Per point]
-   id: boundary_tag
    label: Boundary tag
    dtype: string
    default: ''
    hide: ${ 'none' if boundary_tag else 'part' }
-   id: pilot_period
    label: Pilot period
    dtype: int
    default: '0'
    hide: ${ 'none' if pilot_period else 'part' }
-   id: pilot_offsets
    label: Pilot offsets
    dtype: int_vector
    default: '[0]'
    hide: ${ 'none' if pilot_period else 'all' }

inputs:
-   dtype: complex

outputs:
-   dtype: complex
-   domain: message
    id: model
    optional: true

asserts:
- ${ 16 <= window <= 4194304 }
- ${ pilot_period == 0 or (pilot_period > 1 and 0 <= min(pilot_offsets) and max(pilot_offsets) < pilot_period) }

templates:
    imports: from gnuradio import pas
    make: |-
        pas.estimator_cc(
            ${constellation},
            window=${window},
            shaping=${shaping},
            gain_model=${gain_model},
            boundary_tag=${boundary_tag},
            pilot_period=${pilot_period},
            pilot_offsets=${pilot_offsets})
    callbacks:
    - set_window(${window})
    - set_shaping(${shaping})
    - set_gain_model(${gain_model})

documentation: |-
    Learns gain, noise variance and symbol distribution from the received symbols alone. It takes equalised symbols, one sample a symbol, at any scale and at any steady phase.

    The symbols pass unchanged, one window late. Each window's first carries a pas_model tag, fitted to that window, which the Soft Demapper follows. The message port gives the same dictionary. When a fit cannot be trusted, its "locked" is false and "lock_reason" says why.

    Gain: "Per point" also gives each point its own noise variance, for nonlinear channels.
    Boundary tag: a new window begins at each tag with this key.
    Pilot period: the fit leaves out symbols whose index, modulo this, is among the offsets. 0 is none.

file_format: 1
