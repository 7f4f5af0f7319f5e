id: variable_pas_constellation
label: PAS Constellation
category: '[PAS]'
flags: [show_id, python]

parameters:
-   id: kind
    label: Kind
    dtype: enum
    default: qam
    options: [qam, ask, cross_qam, psk, custom]
    option_labels: [Square QAM, ASK (PAM), Cross QAM, PSK, Custom]
-   id: size
    label: Points
    dtype: int
    default: '64'
    hide: ${ 'all' if str(kind) == 'custom' else 'none' }
-   id: points
    label: Points
    dtype: complex_vector
    default: '[-1-1j, -1+1j, 1-1j, 1+1j]'
    hide: ${ 'none' if str(kind) == 'custom' else 'all' }

value: "${ pas.Constellation(points) if str(kind) == 'custom' else getattr(pas, str(kind))(size) }"

asserts:
- ${ str(kind) != 'qam' or size in (4, 16, 64, 256, 1024, 4096, 16384) }
- ${ str(kind) != 'cross_qam' or size in (32, 128, 512, 2048, 8192) }
- ${ str(kind) == 'custom' or (2 <= size <= 16384 and size & (size - 1) == 0) }

templates:
    imports: from gnuradio import pas
    var_make: |-
        % if str(kind) == 'custom':
        self.${id} = ${id} = pas.Constellation(${points})
        % else:
        self.${id} = ${id} = pas.${kind}(${size})
        % endif

documentation: |-
    A labelled constellation for the PAS blocks. Point k carries the bits of k, most significant first.

    QAM and ASK lie on the odd integers, with Gray labels on each axis and the I bits first. A custom constellation needs 2^m distinct points.

    Other blocks can use its attributes, such as .points and .bits_per_symbol. The PAS blocks also take a stock Constellation Object.

file_format: 1
