id: pas_transmitter
label: PAS Transmitter
category: '[PAS]'
flags: [python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: pas.qam(64)
- id: code
  label: Code
  dtype: raw
  default: pas.LdpcCode('dvbs2-normal-4/5')
- id: rate
  label: Rate (bit/symbol)
  dtype: real
  default: '3.6'
- id: preamble
  label: Preamble
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: power
  label: Mean Power
  dtype: raw
  default: None
  hide: ${ 'part' if power is None else 'none' }
- id: padding
  label: Padding (symbols)
  dtype: int
  default: '0'
  hide: ${ 'none' if padding else 'part' }

inputs:
- label: bytes
  domain: stream
  dtype: byte
- id: rate
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ pas.Link(constellation, code).mode(rate).data_bits > 0 }
- ${ power is None or power > 0 }
- ${ padding >= 0 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.transmitter(${constellation}, ${code}, ${rate}, preamble=${preamble},
    power=${power}, padding=${padding})
  callbacks:
  - set_rate(${rate})

documentation: |-
  Packed bytes in; shaped, LDPC-coded symbols out, with a pas_frame tag on each frame's
  first. The last frame of a finite stream may be partly filled.

  Constellation: Gray-labelled ASK or square QAM. Code: a PAS LDPC Code, of rate 1/2 or
  more for 16-QAM, 2/3 for 64-QAM and 3/4 for 256-QAM.

  Rate: data bits a symbol. It can change while running: here, by a number on the rate
  port, or by a pas_rate tag. The receiver needs no telling.

  Preamble: 127 symbols before each frame, by which the receiver finds it.

  Mean Power: None sends the constellation's own points, so that the power falls with the
  rate. A number scales every frame to that power.

  Padding: zeros before the first frame and after the last, for filters to eat.

file_format: 1
