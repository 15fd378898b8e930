id: robustdoa_music_estimator
label: Plain MUSIC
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
    default: '8192'
-   id: sources
    label: Sources
    dtype: int
    default: '1'
-   id: sector_deg
    label: Sector (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if sector_deg is None else 'none' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

outputs:
-   domain: message
    id: doa
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set Frequency in Hz, such as 433.92e6.'
    and frequency_hz > 0 }
- ${ 'Set Window to a value from 1 to 2147483647.'
    and 1 <= snapshots < 2**31 }
- ${ 'Set Sources from 1 to one fewer than the channels.'
    and 1 <= sources < channels }
- ${ 'Give Sector as (lowest, highest) in degrees, or None.'
    and (sector_deg is None or len(sector_deg) == 2) }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.music_estimator(
            ${array}, ${frequency_hz}, ${snapshots}, ${sources}, sector_deg=${sector_deg})
    callbacks:
    - set_frequency_hz(${frequency_hz})
    - set_sources(${sources})

documentation: |-
    Textbook MUSIC on the sample covariance, with no defence against impulses. Feed it the same streams as a DOA Estimator, and give each a Bearing Display, to compare the two on your own signals.

    Frequency: the signal's radio frequency. An rx_freq tag on the first input replaces it.

    Sources: how many bearings to give. MUSIC does not count them, and gives that many in noise too.

    Sector: (lowest, highest) azimuth to search. None is (-90, 90) for a line, and the full circle otherwise.

    doa: a dictionary for each window, with azimuths_deg and spectrum_db, but no error bars, powers or time.

file_format: 1
