id: robustdoa_apply_calibration
label: Apply Calibration
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: path
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if path else 'part' }
-   id: wait
    label: Until Calibrated
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Pass samples, Send nothing]
-   id: frequency_hz
    label: Frequency (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_hz else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: calibration
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

asserts:
- ${ 'Set Channels to a value from 2 to 64.'
    and 2 <= channels <= 64 }
- ${ 'Set Frequency in Hz, or leave it at 0.'
    and frequency_hz >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.apply_calibration(
            ${channels}, ${path} or None,
            wait=${wait},
            frequency_hz=${frequency_hz} or None)
    callbacks:
    - set_calibration(${path} or None)
    - set_frequency_hz(${frequency_hz} or None)

documentation: |-
    Undoes each channel's gain, phase and delay, to a fraction of a sample, and keeps the tags right.

    File: from the Calibrator or "robustdoa calibrate", or a phase file or antenna file of gr-doa's. One for another number of channels is refused, and one for another frequency gives a warning. Leave it empty to rely on messages.

    Until Calibrated: Send nothing keeps wrong bearings off the screen until the first calibration comes, and lets the file be missing until then.

    Frequency: compared with the calibration's, if no rx_freq tag comes.

    calibration: from a Calibrator. It takes effect at once, and an rx_gap tag marks the change.

file_format: 1
