id: robustdoa_calibrator
label: Calibrator
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: signal
    label: Signal
    dtype: enum
    default: splitter
    options: [splitter, pilot]
    option_labels: [Splitter, Pilot]
-   id: array
    label: Antenna Array
    dtype: raw
    default: None
    hide: ${ 'none' if signal == 'pilot' else 'all' }
-   id: azimuth_deg
    label: Pilot Azimuth (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if signal == 'pilot' else 'all' }
-   id: at_start
    label: Measure at Start
    dtype: raw
    default: 'True'
    options: ['False', 'True', "'check'"]
    option_labels: ['No', 'Yes', Only check the file]
-   id: path
    label: Save To
    dtype: file_save
    default: ''
    hide: ${ 'none' if path else 'part' }
-   id: snapshots
    label: Length (snapshots)
    dtype: int
    default: '65536'
    hide: part
-   id: frequency_hz
    label: Frequency (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_hz else 'part' }
-   id: receiver_gain_db
    label: Receiver Gain (dB)
    dtype: raw
    default: None
    hide: part
-   id: max_delay_samples
    label: Longest Delay (samples)
    dtype: raw
    default: None
    hide: part
-   id: min_coherence
    label: Least Coherence (0 to 1)
    dtype: real
    default: '0.7'
    hide: part
-   id: tolerance_deg
    label: Check's Tolerance (deg)
    dtype: real
    default: '3'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: calibrate
    optional: true
-   domain: message
    id: check
    optional: true

outputs:
-   domain: message
    id: calibration
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Set Channels to a value from 2 to 64.'
    and 2 <= channels <= 64 }
- ${ 'A beacon needs an Antenna Array with one antenna for each channel. Name one, and set Channels
    to match.'
    and (signal == 'splitter' or (array is not None and len(array) == channels)) }
- ${ 'Set Length to a value from 256 to 1048576.'
    and 256 <= snapshots <= 2**20 }
- ${ 'Set Frequency in Hz, or leave it at 0.'
    and frequency_hz >= 0 }
- ${ 'Longest Delay must be from 0 to a quarter of Length. Lower it, or raise Length.'
    and (max_delay_samples is None or 0 <= max_delay_samples <= snapshots // 4) }
- ${ 'Set Least Coherence between 0 and 1.'
    and 0 < min_coherence < 1 }
- ${ 'Set the tolerance to a value from 0.1 to 180 degrees.'
    and 0.1 <= tolerance_deg <= 180 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.calibrator(
            ${channels}, ${path} or None, ${snapshots},
            at_start=${at_start},
            tolerance_deg=${tolerance_deg},
        % if signal == 'pilot':
            array=${array},
            azimuth_deg=${azimuth_deg},
        % endif
            frequency_hz=${frequency_hz} or None,
            receiver_gain_db=${receiver_gain_db},
            max_delay_samples=${max_delay_samples},
            min_coherence=${min_coherence})
    callbacks:
    - set_azimuth_deg(${ azimuth_deg if signal == 'pilot' else None })
    - set_frequency_hz(${frequency_hz} or None)
    - set_receiver_gain_db(${receiver_gain_db})

documentation: |-
    Measures each channel's gain, phase and delay, to a fraction of a sample, relative to channel 0. Connect it to the streams that go into Apply Calibration, and its calibration port to that block's. It is tested on simulated signals, not with a radio.

    Signal: one steady signal, 10 dB or more above the noise, either split to all inputs through equal cables or sent by a pilot transmitter at a known azimuth. Noise reveals delays; a tone does not. Keep a tone off the centre frequency.

    Save To: a JSON file, replaced at each good measurement. Any other kind of file is left alone. A measurement with a dead, incoherent or drifting channel is neither saved nor sent.

    Frequency, Receiver Gain: recorded in the file. An rx_freq tag replaces the frequency.

    Longest Delay: None searches a quarter of the length; 0 takes the channels as aligned.

    calibrate: any message starts a measurement, such as that of a QT GUI Msg Push Button.

    check: any message compares a fresh measurement with the latest calibration, or else with the file. The status names any channel that has moved, and nothing is replaced.

    status: the pair (status . text), for a QT GUI Message Edit Box of type String with the key "status".

file_format: 1
