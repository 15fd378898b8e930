id: robustdoa_sigmf_sink
label: SigMF Array Sink
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_save
-   id: array
    label: Antenna Array
    dtype: raw
    default: array
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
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
-   id: datatype
    label: Datatype
    dtype: enum
    default: cf32
    options: [cf32, ci16, ci8, cu8]
    option_labels: [32-bit float, 16-bit signed, 8-bit signed, 8-bit unsigned]
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: description
    label: Description
    dtype: string
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: heading
    optional: true

asserts:
- ${ 'Name the recording.'
    and len(path) > 0 }
- ${ 'Set Channels to a value from 1 to 64.'
    and 1 <= channels <= 64 }
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and (array is None or channels == len(array)) }
- ${ 'Set Frequency in Hz, or leave it at 0.'
    and frequency_hz >= 0 }
- ${ 'Set Sample Rate in Hz, or leave it at 0.'
    and sample_rate_hz >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.sigmf_sink(
            ${path}, (${array}) or ${channels}, ${frequency_hz} or None, ${sample_rate_hz} or None,
            datatype='${datatype}',
            overwrite=${overwrite},
            description=${description})
    callbacks:
    - set_frequency_hz(${frequency_hz} or None)

documentation: |-
    Records coherent channels as NAME.sigmf-data and NAME.sigmf-meta, with the antennas' positions, retunes, times and gaps. The files are readable at every moment, even if the program is killed.

    Recording: NAME. If it exists, the flowgraph does not start, unless Overwrite is set.

    Antenna Array: None records that the positions are unknown.

    Frequency, Sample Rate: for a source that sends no rx_freq or rx_rate tag. SigMF allows one sample rate, so a new one continues in NAME-2.

    Datatype: the integer types hold -1 to 1, and clip beyond. They take a half or a quarter of the space.

    heading: headings and positions to store, such as those of a gpsd Source. robustdoa learn reads them.

    If the disk fills, the block logs that and keeps what was whole, and the flowgraph runs on.

file_format: 1
