id: pas_ldpc_decoder_fb
label: PAS LDPC Decoder
category: '[PAS]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: pas.LdpcCode('dvbs2-normal-4/5')
- id: max_iterations
  label: Max Iterations
  dtype: int
  default: '50'
  hide: part

inputs:
- label: llrs
  domain: stream
  dtype: float

outputs:
- label: bits
  domain: stream
  dtype: byte
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(code, pas.LdpcCode) or pas.LdpcCode(code).length > 0 }
- ${ 0 <= max_iterations <= 10000 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.ldpc_decoder_fb(${code}, ${max_iterations})
  callbacks:
  - set_max_iterations(${max_iterations})

documentation: |-
  LLRs in, in natural units and positive for 1; data bits out, one a byte. It needs no
  scaling or clipping, and stops as soon as the checks hold.

  A frame whose checks fail comes out as a best guess, with ok false. The status port
  gives a dictionary for each frame, and a pas_status tag has the same on the frame's
  first output.

file_format: 1
