id: robustdoa_web_display
label: Web Display
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: port
    label: Port
    dtype: int
    default: '8080'
-   id: host
    label: Listen On
    dtype: string
    default: 127.0.0.1
-   id: token
    label: Token
    dtype: string
    default: ''
    hide: part
-   id: open_maps
    label: Open Map Documents
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: sound_rate_hz
    label: Sound Input Rate (Hz)
    dtype: real
    default: '0'

inputs:
-   {domain: stream, label: sound, dtype: complex, hide: '${ not sound_rate_hz }'}
-   {domain: message, id: signals}
-   {domain: message, id: doa, optional: true}
-   {domain: message, id: fit, optional: true}
-   {domain: message, id: status, optional: true}
-   {domain: message, id: heading, optional: true}
-   {domain: message, id: geojson, optional: true}

outputs:
-   {domain: message, id: select, optional: true}
-   {domain: message, id: beam, optional: true}
-   {domain: message, id: locator, optional: true}
-   {domain: message, id: radio, optional: true}
-   {domain: message, id: learner, optional: true}

asserts:
- ${ 'Set Port to a value from 0 to 65535.' and 0 <= port <= 65535 }
- ${ 'Set Sound Input Rate to 0, or to a value from 8000 to 500000.'
    and (sound_rate_hz == 0 or 8e3 <= sound_rate_hz <= 500e3) }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.web_display(${port}, host=${host}, token=${token}, open_maps=${open_maps},
            sound_rate_hz=${sound_rate_hz} or None)

documentation: |-
    Serves a page for a phone: the waterfall, the signals, the followed signal's bearing and sound, and the map. The link is logged when the flowgraph starts. It needs no Qt.

    Listen On: 0.0.0.0 lets in other devices that have the link, which then holds a token. The token is random unless you give one of 16 or more letters and digits.

    Open Map Documents: the Android app and DF Aggregator may read bearings without the token.

    Sound Input Rate: the rate of the followed channel, from a Beamformer or one output of a Channel Selector with a fixed decimation. 0 is no sound.

    In: signals from a Band Scanner; doa from its Bearing Tracker; fit from a DOA Estimator or Beamformer on the followed channel; status from the radio and a Response Learner; heading from gpsd Source; geojson from a Locator.

    Out: select, beam, locator, radio and learner go to the port command of the Channel Selector, the Beamformer, the Locator, the radio and the Response Learner.

file_format: 1
