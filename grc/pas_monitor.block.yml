id: pas_monitor
label: PAS Monitor
category: '[PAS]'
flags: [python]

parameters:
-   id: threshold
    label: FEC threshold
    dtype: real
    default: '0.85'
-   id: history
    label: History (windows)
    dtype: int
    default: '200'
    hide: part
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: model
    optional: true
-   domain: message
    id: rates
    optional: true

asserts:
- ${ 0 <= threshold <= 1 }
- ${ 2 <= history <= 100000 }

templates:
    imports: from gnuradio import pas
    make: |-
        <% win = 'self._%s_win' % id %>\
        pas.monitor(threshold=${threshold}, history=${history}, title=${title})
        ${win} = self.${id}.qwidget()
        ${gui_hint() % win}
    callbacks:
    - set_threshold(${threshold})

documentation: |-
    Shows the estimated distribution, SNR (dB), entropy (bit a symbol), lock state, and the ABC rate over time. It needs a QT GUI flowgraph.

    Connect a PAS Estimator's "model" port, and the "rates" port of a blind probe, a measuring one, or both. It takes only messages, and never slows the stream.

    FEC threshold: the ABC rate that your code needs, a little above its code rate.

file_format: 1
