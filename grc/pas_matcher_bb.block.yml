id: pas_matcher_bb
label: PAS Distribution Matcher
category: '[PAS]'
flags: [python]

parameters:
- id: composition
  label: Composition
  dtype: raw
  default: '[600, 300, 80, 20]'

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ isinstance(composition, pas.Matcher) or pas.Matcher(composition).input_length > 0 }

templates:
  imports: from gnuradio import pas
  make: >-
    pas.matcher_bb(${composition})

documentation: |-
  A constant-composition distribution matcher. Bits in, one a byte; letters out, where j
  stands for the amplitude 2j + 1. A short last frame is padded with zeros.

  Composition: how often each letter occurs in a frame, or a matcher such as
  pas.Matcher.for_entropy(1.5, letters=4, length=1000).

file_format: 1
