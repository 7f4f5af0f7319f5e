id: pas_frame_decoder_fb
label: PAS Frame Decoder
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
- label: bytes
  domain: stream
  dtype: byte
- id: status
  domain: message
  optional: true

asserts:
- ${ pas.Link(constellation, code).frame_length > 0 }
- ${ 0 <= max_iterations <= 10000 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.frame_decoder_fb(${constellation}, ${code}, ${max_iterations})
  callbacks:
  - set_max_iterations(${max_iterations})

documentation: |-
  The LLRs of whole frames in, positive for 1; packed bytes out. It settles the quarter-
  turn, decodes, reads the rate off the amplitudes, and checks the CRC.

  A frame that fails gives no bytes. The status port gives a dictionary for each frame,
  and a pas_status tag has the same on the frame's first output.

file_format: 1
