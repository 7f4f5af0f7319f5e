id: pas_dematcher_bb
label: PAS Distribution Dematcher
category: '[PAS]'
flags: [python]

parameters:
- id: composition
  label: Composition
  dtype: raw
  default: '[600, 300, 80, 20]'

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: bits
  domain: stream
  dtype: byte
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(composition, pas.Matcher) or pas.Matcher(composition).input_length > 0 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.dematcher_bb(${composition})

documentation: |-
  The inverse of PAS Distribution Matcher, with the same composition. Letters in; bits
  out, one a byte.

  A frame that no input gives comes out as zeros, with ok false. The status port gives a
  dictionary for each frame, and a pas_status tag has the same on the frame's first
  output.

file_format: 1
