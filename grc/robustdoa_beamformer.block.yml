id: robustdoa_beamformer
label: Beamformer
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
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: real
    default: 433.92e6
-   id: snapshots
    label: Window (snapshots)
    dtype: int
    default: '2048'
-   id: beams
    label: Outputs
    dtype: int
    default: '1'
    hide: part
-   id: by
    label: Choose By
    dtype: enum
    default: rank
    options: [rank, azimuth_deg, track]
    option_labels: [Rank (0 = strongest), Nearest azimuth, Track]
-   id: follow
    label: Follow
    dtype: real_vector
    default: '[0]'
-   id: tolerance_deg
    label: Tolerance (deg)
    dtype: real
    default: '20'
    hide: part
-   id: sources
    label: Sources (0 = count)
    dtype: int
    default: '0'
    hide: ${ 'none' if sources else 'part' }
-   id: sector_deg
    label: Sector (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if sector_deg is None else 'none' }
-   id: elevation
    label: Find Elevation
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if elevation else 'part' }
-   id: sample_rate_hz
    label: Sample Rate (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: command
    optional: true
-   domain: message
    id: tracks
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ beams }
-   domain: message
    id: doa
    optional: true
-   domain: message
    id: beam
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set Frequency in Hz, such as 433.92e6.'
    and frequency_hz > 0 }
- ${ 'Set Window to a value from 1 to 4194304.'
    and 1 <= snapshots <= 2**22 }
- ${ 'Set Outputs to a value from 1 to 64.'
    and 1 <= beams <= 64 }
- ${ 'Give Follow one value for each output, such as [0, 1] for two.'
    and len(follow) == beams }
- ${ 'Set Tolerance above 0 and at most 180.'
    and 0 < tolerance_deg <= 180 }
- ${ 'Set Sources below the number of channels, or to 0 to count them.'
    and 0 <= sources < channels }
- ${ 'Give Sector as (lowest, highest) in degrees, or None.'
    and (sector_deg is None or len(sector_deg) == 2) }
- ${ 'Set Sample Rate in Hz, or leave it at 0.'
    and sample_rate_hz >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.beamformer(
            ${array}, ${frequency_hz}, ${snapshots}, ${follow}, '${by}',
            tolerance_deg=${tolerance_deg},
            sources=${sources} or None,
            sector_deg=${sector_deg},
            elevation=${elevation},
            sample_rate_hz=${sample_rate_hz} or None)
    callbacks:
    - set_follow(${follow})
    - set_frequency_hz(${frequency_hz})
    - set_sources(${sources} or None)

documentation: |-
    Gives each chosen source's own signal, with the others on its channel nulled and the impulses removed, for any demodulator. Put it behind a Channel Selector. An output is zero while its source is absent.

    Window: about a twentieth of a second. The output waits for up to one and a half of them.

    Follow: one rank, azimuth or track number for each output. An output that was chosen by azimuth stays with its source as that moves.

    Tolerance: how far from the azimuth or the track the source may be.

    command: a pair or a dictionary with rank, azimuth_deg or track, and output (0 if left out); or with frequency_hz or sources.

    tracks: a Bearing Tracker's doa port, for choosing by track.

    doa: bearings, as from a DOA Estimator.

    beam: a dictionary whenever an output's source changes. The stream has the same as a tag.

file_format: 1
