id: robustdoa_antenna_array
label: Antenna Array
category: '[Robust DOA]'
flags: [show_id, python]

parameters:
-   id: shape
    label: Shape
    dtype: enum
    default: ring
    options: [ring, line, positions]
    option_labels: [Ring, Line, Positions]
-   id: elements
    label: Elements
    dtype: int
    default: '5'
    hide: ${ 'all' if shape == 'positions' else 'none' }
-   id: radius_m
    label: Radius (m)
    dtype: real
    default: '0.2'
    hide: ${ 'none' if shape == 'ring' else 'all' }
-   id: spacing_m
    label: Spacing (m)
    dtype: real
    default: '0.3'
    hide: ${ 'none' if shape == 'line' else 'all' }
-   id: positions_m
    label: Positions (m)
    dtype: raw
    default: '[(0.15, 0.15), (0.15, -0.15), (-0.15, -0.15), (-0.15, 0.15)]'
    hide: ${ 'none' if shape == 'positions' else 'all' }
-   id: response
    label: Learned Response
    dtype: file_open
    default: ''
    hide: ${ 'none' if response else 'part' }

value: ${ (robustdoa.Array.circular(elements, radius_m) if shape == 'ring'
    else robustdoa.Array.linear(elements, spacing_m) if shape == 'line'
    else robustdoa.Array(positions_m)
    ).with_response(robustdoa.read_response(response) if response else None) }

asserts:
- ${ 'Set Elements to a value from 2 to 64.'
    and (shape == 'positions' or 2 <= elements <= 64) }
- ${ 'Set Radius in metres, above 0.'
    and (shape != 'ring' or radius_m > 0) }
- ${ 'Set Spacing in metres, above 0.'
    and (shape != 'line' or spacing_m > 0) }

templates:
    imports: from gnuradio import robustdoa
    var_make: |-
        % if shape == 'ring':
        self.${id} = ${id} = robustdoa.Array.circular(${elements}, ${radius_m})\
        % elif shape == 'line':
        self.${id} = ${id} = robustdoa.Array.linear(${elements}, ${spacing_m})\
        % else:
        self.${id} = ${id} = robustdoa.Array(${positions_m})\
        % endif
        ${ f'.with_response(robustdoa.read_response({response}) if {response} else None)' if response not in ("''", '""') else '' }
    callbacks:
    - |-
        self.set_${id}(\
        % if shape == 'ring':
        robustdoa.Array.circular(${elements}, ${radius_m})\
        % elif shape == 'line':
        robustdoa.Array.linear(${elements}, ${spacing_m})\
        % else:
        robustdoa.Array(${positions_m})\
        % endif
        ${ f'.with_response(robustdoa.read_response({response}) if {response} else None)' if response not in ("''", '""') else '' })

documentation: |-
    Says where the antennas are. Give this block's ID to the other blocks as their Antenna Array; they look for "array" by default, and read it once, when the flowgraph is built.

    x is forward, y left and z up, in metres. Companion writes 0.25 as 250m, with m for milli. Azimuths are degrees clockwise from forward.

    Ring: channel 0 is forward and the rest follow clockwise, as a KrakenSDR is wired. Azimuths run from 0 to 360.

    Line: runs from left to right, channel 0 leftmost. A line cannot tell front from back, so azimuths run from -90 to 90.

    Positions: one (x, y) or (x, y, z) for each channel.

    Learned Response: a file from the Response Learner or robustdoa learn, for these same positions. Without one, the antennas are taken to be ideal.

    Keep neighbouring antennas within half a wavelength of each other, or bearings may be ambiguous.

file_format: 1
