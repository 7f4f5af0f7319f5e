id: pas_receiver
label: PAS Receiver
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
- id: start
  label: Frames Start
  dtype: enum
  default: offset
  options: [offset, tag, preamble]
  option_labels: [At the offset, At a tag, After a preamble]
- id: start_tag
  label: Tag Key
  dtype: string
  default: pas_frame
  hide: ${ 'none' if str(start) == 'tag' else 'all' }
- id: offset
  label: Offset (symbols)
  dtype: int
  default: '0'
  hide: ${ 'none' if str(start) == 'offset' else 'part' }
- id: max_iterations
  label: Max Iterations
  dtype: int
  default: '50'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: bytes
  domain: stream
  dtype: byte
- id: status
  domain: message
  optional: true
- id: model
  domain: message
  optional: true

asserts:
- ${ pas.Link(constellation, code).frame_length > 0 }
- ${ offset >= 0 }
- ${ str(start) != 'tag' or len(start_tag) > 0 }
- ${ 0 <= max_iterations <= 10000 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.receiver(${constellation}, ${code}, preamble=${str(start) == 'preamble'},
    offset=${offset}, start_tag=${start_tag if str(start) == 'tag' else '""'},
    max_iterations=${max_iterations})
  callbacks:
  - set_max_iterations(${max_iterations})

documentation: |-
  Symbols in, one sample a symbol and at any gain and phase; packed bytes out. It learns
  the rate, gain, phase and noise from each frame.

  Constellation and Code must be the transmitter's.

  Frames Start: one after another from the offset; one after another from each tag with
  the key; or after each preamble, which the transmitter must then send.

  A frame that fails gives no bytes. The status port gives a dictionary for each frame,
  and a pas_status tag has the same on the frame's first output. The model port gives each
  frame's fit.

  For a Function Probe: frames_ok, frames_failed, frames_lost, and rate in bit a symbol.

file_format: 1
