id: robustdoa_response_learner
label: Response Learner
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: array
    label: Antenna Array
    dtype: raw
    default: array
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: path
    label: Save To
    dtype: file_save
    default: ''
-   id: transmitter
    label: Transmitter
    dtype: enum
    default: unknown
    options: [unknown, place, bearing]
    option_labels: [Find its bearing, At a known place, At a known bearing]
-   id: latitude_deg
    label: Its Latitude (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if transmitter == 'place' else 'all' }
-   id: longitude_deg
    label: Its Longitude (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if transmitter == 'place' else 'all' }
-   id: bearing_deg
    label: Its True Bearing (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if transmitter == 'bearing' else 'all' }
-   id: at_start
    label: Start at Once
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: circles
    label: Circles (0 = until told)
    dtype: real
    default: '3'
-   id: preview_s
    label: Preview Every (s, 0 = never)
    dtype: real
    default: '0'
    hide: ${ 'none' if preview_s else 'part' }
-   id: frequency_hz
    label: Frequency (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_hz else 'part' }
-   id: sample_rate_hz
    label: Sample Rate (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate_hz else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: heading
    optional: true
-   domain: message
    id: azimuth
    optional: true
-   domain: message
    id: command
    optional: true

outputs:
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set the latitude to a value from -90 to 90.'
    and -90 <= latitude_deg <= 90 }
- ${ 'Set Circles and Preview Every to 0 or more.'
    and circles >= 0 and preview_s >= 0 }
- ${ 'Set Frequency and Sample Rate in Hz, or leave them at 0.'
    and frequency_hz >= 0 and sample_rate_hz >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.response_learner(
            ${array}, ${frequency_hz} or None, ${sample_rate_hz} or None, ${path} or None,
        % if transmitter == 'place':
            latitude_deg=${latitude_deg},
            longitude_deg=${longitude_deg},
        % elif transmitter == 'bearing':
            bearing_deg=${bearing_deg},
        % endif
            at_start=${at_start},
            circles=${circles} or None,
            preview_s=${preview_s} or None)

documentation: |-
    Learns the antennas' real response from one steady transmitter, and checks the wiring. Connect it to the streams that the DOA Estimator gets. It is tested on simulated and recorded signals, not with a radio.

    Save To: the file for the Antenna Array's Learned Response. It is replaced only by a response that improves the bearings that were held out. The report goes to the log.

    heading: from a gpsd Source, while you drive circles, best both ways. The lesson ends after that many Circles, once every sector is covered.

    azimuth: or else the transmitter's azimuth, a number each time it moves. Any other message pauses.

    command: start, finish or cancel, as a symbol or a pair's value. Stopping the flowgraph finishes too.

    status: the coverage so far, and then the outcome, as a dictionary.

    Preview Every: how often the held-out errors so far join the status and the log.

file_format: 1
