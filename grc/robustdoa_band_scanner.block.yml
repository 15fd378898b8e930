id: robustdoa_band_scanner
label: Band Scanner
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
-   id: center_frequency_hz
    label: Centre Frequency (Hz)
    dtype: real
    default: 433.92e6
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: real
    default: 2.4e6
-   id: watch_hz
    label: Watch Only (Hz)
    dtype: raw
    default: '[]'
    hide: ${ 'none' if watch_hz else 'part' }
-   id: ignore_hz
    label: Ignore (Hz)
    dtype: raw
    default: '[]'
    hide: ${ 'none' if ignore_hz else 'part' }
-   id: sector_deg
    label: Sector (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if sector_deg is None else 'none' }
-   id: window
    label: Window (snapshots, 0 = usual)
    dtype: int
    default: '0'
    hide: ${ 'none' if window else 'part' }
-   id: bins
    label: Bins (0 = usual)
    dtype: int
    default: '0'
    hide: ${ 'none' if bins else 'part' }
-   id: max_signals
    label: Most Signals
    dtype: int
    default: '256'
    hide: part
-   id: blank
    label: Blank Impulses
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if blank else 'none' }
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

outputs:
-   domain: message
    id: signals
    optional: true
-   domain: message
    id: doa
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set Centre Frequency and Sample Rate in Hz, such as 433.92e6 and 2.4e6.'
    and 0 < sample_rate_hz < 2 * center_frequency_hz }
- ${ 'Set Watch Only to a list of (lowest, highest) frequencies, such as [(433e6, 434e6)].'
    and all(len(pair) == 2 and pair[0] < pair[1] for pair in watch_hz) }
- ${ 'Set Ignore to a list of (lowest, highest) frequencies, such as [(433e6, 434e6)].'
    and all(len(pair) == 2 and pair[0] < pair[1] for pair in ignore_hz) }
- ${ 'Set Sector to (lowest, highest), or to None.'
    and (sector_deg is None or len(sector_deg) == 2) }
- ${ 'Set Window to at most 4194304 snapshots, or to 0.'
    and 0 <= window <= 2**22 }
- ${ 'Set Bins to a power of two from 64 to 16384, or to 0.'
    and bins in (0, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384) }
- ${ 'Set Most Signals to a value from 1 to 4096.'
    and 1 <= max_signals <= 4096 }
- ${ 'Set Threads to a value from 1 to 64.'
    and 1 <= threads <= 64 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.band_scanner(
            ${array}, ${center_frequency_hz}, ${sample_rate_hz},
            window=${window} or None,
            bins=${bins} or None,
            watch_hz=${watch_hz},
            ignore_hz=${ignore_hz},
            sector_deg=${sector_deg},
            max_signals=${max_signals},
            blank=${blank},
            threads=${threads},
            elevation=${elevation})
    callbacks:
    - set_center_frequency_hz(${center_frequency_hz})

documentation: |-
    Finds every signal in the band and its bearing, through impulses, from one coherent, calibrated stream an antenna. Connect the radio to it directly: it needs no Channel Selector or Impulse Blanker.

    Centre Frequency, Sample Rate: the radio's. The tags rx_freq and rx_rate replace them.

    Watch Only, Ignore: lists of (lowest, highest) radio frequencies, such as [(433.05e6, 434.79e6)]. A signal goes by its centre.

    Sector: (lowest, highest) azimuth to search. None is (-90, 90) for a line, and the full circle otherwise.

    Window, Bins: usually a tenth of a second, and about 2.5 kHz a bin. More bins part closer signals, and blur bursts.

    Most Signals: beyond this many in a window the strongest are kept, and the message says truncated.

    Threads: how many windows to work on at once. Results keep their order.

    Find Elevation: adds elevations_deg and elevation_sigmas_deg, for any array but a line. A flat array cannot tell above from below.

    signals: a dictionary for each window, with every signal and the power and azimuth of each bin.

    doa: a dictionary for each occupied channel in each window, for a Bearing Tracker, Bearing Log, Bearing Server or Triangulator.

file_format: 1
