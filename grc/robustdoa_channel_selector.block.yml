id: robustdoa_channel_selector
label: Channel Selector
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
-   id: bandwidth_hz
    label: Bandwidth (Hz)
    dtype: real
    default: 25e3
-   id: center_frequency_hz
    label: Tuner Frequency (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: ${ 'none' if center_frequency_hz else 'part' }
-   id: blank
    label: Blank Impulses
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: decimation
    label: Decimation (0 = most)
    dtype: int
    default: '0'
    hide: ${ 'none' if decimation else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Set Channels to a value from 1 to 64.'
    and 1 <= channels <= 64 }
- ${ 'Bandwidth must be from 1/50000 of Sample Rate to all of it. Set samp_rate to the rate of the
    radio (2.4e6 for a KrakenSDR), and Bandwidth in Hz.'
    and 0 < 2e-5 * sample_rate_hz <= bandwidth_hz <= sample_rate_hz }
- ${ 'The signal lies outside the band. Set samp_rate to the rate of the radio (2.4e6 for a
    KrakenSDR), or tune nearer and lower Offset.'
    and abs(offset_hz) <= (sample_rate_hz - bandwidth_hz) / 2 }
- ${ 'Set Tuner Frequency in Hz, or leave it at 0.'
    and center_frequency_hz >= 0 }
- ${ 'The output rate must be 1.25 times Bandwidth or more. Lower Decimation, or set it to 0.'
    and (decimation in (0, 1) or 0 < 1.25 * decimation * bandwidth_hz <= sample_rate_hz) }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.channel_selector(
            ${channels}, ${sample_rate_hz}, ${offset_hz}, ${bandwidth_hz},
            center_frequency_hz=${center_frequency_hz} or None,
            blank=${blank},
            decimation=${decimation} or None)
    callbacks:
    - set_offset_hz(${offset_hz})
    - set_bandwidth_hz(${bandwidth_hz})
    - set_center_frequency_hz(${center_frequency_hz} or None)

documentation: |-
    Picks one signal out of the band, alike on all channels, and lowers the sample rate to about 1.25 bandwidths. Use one selector and one DOA Estimator for each signal.

    Offset: the signal's frequency less the tuner's.

    Bandwidth: the width that passes unchanged. All that is over 0.75 of it from the signal's frequency is 80 dB down. Both may change while the flowgraph runs.

    Tuner Frequency: for a source that sends no rx_freq tag. With neither, give the estimator the tuner's frequency plus the offset yourself.

    Blank Impulses: removes them at the full rate, before the filter smears them. Turn it off after an Impulse Blanker.

    Decimation: inputs for each output, if you need a particular rate.

    On the output, rx_freq is the signal's frequency, rx_rate the output rate, and rx_time allows for the filter's delay. Outputs that would mix samples from both sides of a retune or a gap are dropped, and counted in an rx_gap tag.

    command: a pair or a dictionary with frequency_hz (or freq) or offset_hz, and bandwidth_hz. A click on the QT GUI Band Display sends one.

    status: twice a second, a dictionary with the recent blanked_fraction.

file_format: 1
