id: robustdoa_bearing_log
label: Bearing Log
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: bearings.jsonl
-   id: interval_s
    label: Interval (s, 0 = all)
    dtype: real
    default: '0'
    hide: ${ 'none' if interval_s else 'part' }
-   id: spectrum
    label: Keep Spectrum
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: message
    id: doa

asserts:
- ${ 'Name the file to write.'
    and len(path.strip()) > 0 }
- ${ 'Set Interval to 0 or more.'
    and interval_s >= 0 }
- ${ 'A CSV log has no room for spectra. Name a .jsonl file, or turn Keep Spectrum off.'
    and not (spectrum and path.lower().endswith('.csv')) }

templates:
    imports: from gnuradio import robustdoa
    make: robustdoa.bearing_log(${path}, interval_s=${interval_s}, spectrum=${spectrum})

documentation: |-
    Appends each doa message to a file, a whole record at a time. "robustdoa plot FILE" draws it.

    File: CSV if the name ends in .csv, otherwise JSON Lines. An earlier log is continued; any other file is refused.

    Interval: the least time between records, unless the status or the number of sources changes.

    Keep Spectrum: JSON Lines only. It makes the log many times larger.

file_format: 1
