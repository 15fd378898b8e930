id: robustdoa_doa_music
label: DOA MUSIC Drop-in
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: vec_len
    label: Vector Length
    dtype: int
    default: '1048576'
-   id: freq
    label: Frequency (MHz)
    dtype: real
    default: '433'
-   id: array_dist
    label: Radius or Spacing (m)
    dtype: real
    default: '0.5'
-   id: num_elements
    label: Elements
    dtype: int
    default: '5'
-   id: array_type
    label: Array Type
    dtype: string
    default: UCA
    options: [UCA, ULA]
-   id: signal_dimension
    label: Sources (0 = count)
    dtype: int
    default: '1'
-   id: ula_convention
    label: ULA Angles
    dtype: string
    default: v1
    options: [v1, v2]
    option_labels: [As gr-krakensdr, As gr-krakensdr_v2]
    hide: ${ 'none' if array_type == 'ULA' else 'part' }
-   id: response
    label: Learned Response
    dtype: file_open
    default: ''
    hide: ${ 'none' if response else 'part' }

inputs:
-   label: ch
    domain: stream
    dtype: complex
    vlen: ${ vec_len }
    multiplicity: ${ num_elements }

outputs:
-   label: spectrum
    domain: stream
    dtype: float
    vlen: 360
    optional: true
-   label: angle
    domain: stream
    dtype: float
    optional: true
-   label: confidence
    domain: stream
    dtype: float
    optional: true
-   domain: message
    id: doa
    optional: true

asserts:
- ${ 'Set Vector Length to a value from 1 to 4194304.'
    and 1 <= vec_len <= 2**22 }
- ${ 'Set Frequency in MHz, such as 433.92.'
    and 0 < freq <= 3e5 }
- ${ 'Set Radius or Spacing in metres, above 0.'
    and array_dist > 0 }
- ${ 'Set Elements to a value from 2 to 64.'
    and 2 <= num_elements <= 64 }
- ${ 'Set Array Type to UCA for a ring or ULA for a line.'
    and array_type.strip().upper() in ('UCA', 'ULA') }
- ${ 'Set Sources below the number of elements, or to 0.'
    and 0 <= signal_dimension < num_elements }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.doa_music(
            ${vec_len},
            ${freq},
            ${array_dist},
            ${num_elements},
            ${array_type},
            ${signal_dimension},
            ${ula_convention},
            ${response} or None)
    callbacks:
    - set_freq(${freq})
    - set_array_dist(${array_dist})
    - set_array_type(${array_type})

documentation: |-
    Takes the place of gr-krakensdr's DOA MUSIC block, with the same inputs, parameters and angles, but runs the robust estimator. It is tested on synthetic waves, not with a KrakenSDR.

    Radius or Spacing: the true radius of a ring (UCA), or the spacing of a line (ULA).

    ULA Angles: they grow toward antenna 0 in gr-krakensdr, and away from it in gr-krakensdr_v2.

    spectrum: 360 floats in dB, with the peak at 0. Bin i is i degrees anticlockwise from antenna 0, or from a line's broadside.

    angle: the strongest source, in the same degrees. With no bearing it keeps its last value.

    confidence: the chance that the angle is within 5 degrees, by its error bar; 0 with no bearing or a blind guess.

    doa: the DOA Estimator's message, with clockwise azimuths, for this module's other blocks.

    Learned Response: a file from the Response Learner or robustdoa learn, for this same array.

file_format: 1
