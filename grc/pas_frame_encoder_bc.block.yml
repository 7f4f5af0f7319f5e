id: pas_frame_encoder_bc
label: PAS Frame Encoder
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
    pas.frame_encoder_bc(${constellation}, ${code}, ${rate}, preamble=${preamble},
    power=${power}, padding=${padding})
  callbacks:
  - set_rate(${rate})

documentation: |-
  Scrambler, CRC, distribution matcher, LDPC encoder, interleaver and mapper: packed bytes
  in, the symbols of whole frames out.

  This is the C++ block inside PAS Transmitter, and has the same parameters. Rate is in
  data bits a symbol.

file_format: 1
