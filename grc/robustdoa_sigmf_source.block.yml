id: robustdoa_sigmf_source
label: SigMF Array Source
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_open
-   id: more_paths
    label: Other Channels' Files
    dtype: raw
    default: '[]'
    hide: ${ 'none' if more_paths else 'part' }
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: datatype
    label: Datatype of Raw Files
    dtype: enum
    default: auto
    options: [auto, cf32, cf64, ci16, ci8, cu8]
    option_labels: [From the file, 32-bit float, 64-bit float, 16-bit signed, 8-bit signed, 8-bit unsigned]
    hide: part
-   id: frequency_hz
    label: Frequency (Hz, 0 = the file's)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency_hz else 'part' }
-   id: sample_rate_hz
    label: Sample Rate (Hz, 0 = the file's)
    dtype: real
    default: '0'
    hide: ${ 'none' if sample_rate_hz else 'part' }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: position
    optional: true

asserts:
- ${ 'Name the recording.'
    and len(path) > 0 }
- ${ 'Give the further files as a list in brackets, with each name in quotes.'
    and isinstance(more_paths, (list, tuple)) }
- ${ 'Set Channels to a value from 1 to 64.'
    and 1 <= channels <= 64 }
- ${ 'Set Frequency in Hz, or leave it at 0.'
    and frequency_hz >= 0 }
- ${ 'Set Sample Rate in Hz, or leave it at 0.'
    and sample_rate_hz >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.sigmf_source(
            [${path}, *${more_paths}], ${channels},
        % if datatype != 'auto':
            datatype='${datatype}',
        % endif
            repeat=${repeat},
            frequency_hz=${frequency_hz} or None,
            sample_rate_hz=${sample_rate_hz} or None)

documentation: |-
    Replays coherent channels, with rx_freq, rx_rate, rx_time and rx_gap tags where the recording has them.

    Recording: a SigMF file, collection or archive, a WAV, MAT or .npy file, saved Heimdall frames, or raw samples.

    Other Channels' Files: for a recording with one file a channel, those after the first, such as ['ch1.cfile', 'ch2.cfile'].

    Repeat: starts again at the end, after a gap.

    It plays as fast as it is read. For real time, put a Throttle on one channel, with Ignore rx_rate tag set to False.

    For the recorded antennas, give a Variable the value robustdoa.sigmf_source.read_array(path).

    position: the headings and positions that were stored, as a gpsd Source sends them.

file_format: 1
