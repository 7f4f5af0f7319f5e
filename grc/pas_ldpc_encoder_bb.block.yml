id: pas_ldpc_encoder_bb
label: PAS LDPC Encoder
category: '[PAS]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: pas.LdpcCode('dvbs2-normal-4/5')

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ isinstance(code, pas.LdpcCode) or pas.LdpcCode(code).length > 0 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.ldpc_encoder_bb(${code})

documentation: |-
  Data bits in, codewords out; one bit a byte on both sides. A short last frame is padded
  with zeros.

  Code: a PAS LDPC Code. The DVB-S2 codewords are those of gr-dtv's encoder.

file_format: 1
