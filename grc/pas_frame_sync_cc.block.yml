id: pas_frame_sync_cc
label: PAS Frame Sync
category: '[PAS]'
flags: [python]

parameters:
- id: frame_length
  label: Frame Length (symbols)
  dtype: int
  default: '10800'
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

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= frame_length <= 262144 }
- ${ offset >= 0 }
- ${ str(start) != 'tag' or len(start_tag) > 0 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.frame_sync_cc(${frame_length}, preamble=${str(start) == 'preamble'},
    offset=${offset}, start_tag=${start_tag if str(start) == 'tag' else '""'})

documentation: |-
  Passes on whole frames only, each with a pas_frame tag on its first symbol. Preambles
  and gaps are dropped. A frame that is cut short is filled with NaN, which the estimator
  and demapper treat as erased.

  Frame Length: the code's length over the bits a symbol, without the preamble. Give the
  estimator the same number as its window.

file_format: 1
