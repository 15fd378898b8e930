id: robustdoa_doa_estimator
label: DOA Estimator
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: array
    label: Antenna Array
    dtype: raw
    default: array
# Not taken from the array, since Companion would drop the connections whenever that was mistyped.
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
-   id: hop
    label: Hop (snapshots, 0 = window)
    dtype: int
    default: '0'
    hide: ${ 'none' if hop else 'part' }
-   id: sources
    label: Sources (0 = count)
    dtype: int
    default: '0'
-   id: max_sources
    label: Most to Count (0 = any)
    dtype: int
    default: '0'
    hide: ${ 'none' if max_sources else 'part' }
-   id: sector_deg
    label: Sector (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if sector_deg is None else 'none' }
-   id: target
    label: Target
    dtype: enum
    default: steady
    options: [steady, bursts]
    option_labels: [Steady signals, Bursts]
-   id: method
    label: Method
    dtype: enum
    default: adaptive
    options: [adaptive, admm]
    option_labels: [Adaptive, ADMM]
-   id: admm
    label: ADMM Constants
    dtype: raw
    default: robustdoa.AdmmOptions()
    hide: ${ 'part' if method == 'admm' else 'all' }
-   id: sample_rate_hz
    label: Sample Rate (Hz, 0 = from tags)
    dtype: real
    default: '0'
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }
-   id: elevation
    label: Find Elevation
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if elevation else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: command
    optional: true

outputs:
-   label: spectrum
    domain: stream
    dtype: float
    vlen: 360
    optional: true
-   domain: message
    id: doa
    optional: true
-   domain: message
    id: angle
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set Frequency in Hz, such as 433.92e6.'
    and frequency_hz > 0 }
- ${ 'Set Window to a value from 1 to 4194304.'
    and 1 <= snapshots <= 2**22 }
- ${ 'ADMM takes at most 65536 samples. Shorten Window, or choose Adaptive.'
    and (method != 'admm' or snapshots <= 2**16) }
- ${ 'Set Hop in snapshots, or to 0 for one window after another.'
    and 0 <= hop < 2**31 }
- ${ 'Set Sources below the number of channels, or to 0 to count them.'
    and 0 <= sources < channels }
- ${ 'Set Most to Count below the number of channels, or to 0.'
    and 0 <= max_sources < channels }
- ${ 'Give Sector as (lowest, highest) in degrees, or None.'
    and (sector_deg is None or len(sector_deg) == 2) }
- ${ 'Set Sample Rate in Hz, or leave it at 0.'
    and sample_rate_hz >= 0 }
- ${ 'Set Threads to a value from 1 to 64.'
    and 1 <= threads <= 64 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.doa_estimator(
            ${array}, ${frequency_hz}, ${snapshots},
            sources=${sources} or None,
            method='${method}',
            sector_deg=${sector_deg},
            target='${target}',
            max_sources=${max_sources} or None,
        % if method == 'admm':
            admm=${admm},
        % endif
            hop=${hop} or None,
            sample_rate_hz=${sample_rate_hz} or None,
            threads=${threads},
            elevation=${elevation})
    callbacks:
    - set_frequency_hz(${frequency_hz})
    - set_sources(${sources} or None)

documentation: |-
    Finds bearings through impulsive noise, from one coherent, calibrated stream an antenna. Azimuths are degrees clockwise from forward.

    Frequency: the signal's radio frequency. An rx_freq tag replaces it.

    Window, Hop: a snapshot is one sample from every channel, and each result comes from a Window of them. A shorter Hop overlaps the windows, and a longer one skips snapshots to save work. No window straddles a retune or a gap.

    Sector: (lowest, highest) azimuth to search. None is (-90, 90) for a line, and the full circle otherwise.

    Target: Steady signals lists steady sources first, and then bursts; Bursts lists bursts alone, or else directional impulses.

    Method: Adaptive has nothing to tune. ADMM is the algorithm of Li et al. with its misprints repaired, and far too slow for every sample of a live stream. Give it a Window of 30 to 100 and a Hop of a tenth of a second or more. Set its constants with, say, robustdoa.AdmmOptions(lambda1=4).

    Sample Rate: gives each window its time, counting from rx_time, if no rx_rate tag comes.

    Threads: how many windows to work on at once. Results keep their order.

    Find Elevation: adds elevations_deg and elevation_sigmas_deg, for any array but a line. A flat array cannot tell above from below.

    doa: a dictionary for each window, with azimuths_deg, sigmas_deg, status and more.

    angle: the strongest bearing, for a QT GUI Compass with Input Type set to Message.

    spectrum: 360 values in dB across the sector, for a QT GUI Vector Sink of Vector Size 360. Its X axis starts at 0 in steps of 1 for the full circle, and at -90 in steps of 0.5 for a line.

    command: a pair or a dictionary with frequency_hz (or freq) and sources (a number, or "auto" to count).

file_format: 1
