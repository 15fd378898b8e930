id: robustdoa_triangulator
label: Triangulator
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: path
    label: GeoJSON File
    dtype: file_save
    default: ''
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0.5'
    hide: part
-   id: max_age_s
    label: Oldest Bearing (s)
    dtype: real
    default: '5'
-   id: hold_s
    label: Hold (s)
    dtype: real
    default: '2'
    hide: part
-   id: compare_times
    label: Compare Stations' Times
    dtype: bool
    default: 'True'
    hide: part
-   id: min_crossing_deg
    label: Least Crossing (deg)
    dtype: real
    default: '10'
-   id: max_range_m
    label: Greatest Range (m)
    dtype: real
    default: 500e3
    hide: part
-   id: extra_sigma_deg
    label: Extra Error (deg)
    dtype: real
    default: '0'

inputs:
-   domain: message
    id: doa

outputs:
-   domain: message
    id: fix
    optional: true
-   domain: message
    id: geojson
    optional: true

asserts:
- ${ 'Set Interval from 0.01 to Oldest Bearing, or raise that.'
    and 0.01 <= interval_s <= max_age_s }
- ${ 'Set Hold to 0 or more.'
    and hold_s >= 0 }
- ${ 'Set Least Crossing to a value from 0 to 90.'
    and 0 <= min_crossing_deg <= 90 }
- ${ 'Set Greatest Range to a value from 1 to 5000000.'
    and 1 <= max_range_m <= 5e6 }
- ${ 'Set Extra Error to a value from 0 to 30.'
    and 0 <= extra_sigma_deg <= 30 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.triangulator(
            path=${path},
            interval_s=${interval_s},
            max_age_s=${max_age_s},
            min_crossing_deg=${min_crossing_deg},
            max_range_m=${max_range_m},
            extra_sigma_deg=${extra_sigma_deg},
            compare_times=${compare_times},
            hold_s=${hold_s})

documentation: |-
    Crosses the true bearings of two or more stations, weighted by their error bars, into a position with a 95% error ellipse, on each frequency. Connect every station to doa, each through a Bearing Tracker that has its own name, a position and a heading. It is tested with simulated stations, not with radios.

    GeoJSON File: kept up to date with the position, the ellipse and the stations. Leave it empty for no file.

    Interval: the time between fixes while the same stations keep reporting.

    Oldest Bearing: how long a bearing counts after it arrives, and how far apart the stations' times may be. Turn Compare Stations' Times off if their radios' clocks do not agree.

    Hold: how long a bearing counts although messages with none follow it, so that stations whose frames arrive apart can fix a pulse.

    Least Crossing: some two bearings must cross at this angle or more.

    Greatest Range: a crossing further than this from a station gives no fix.

    Extra Error: the standard deviation of what the stations cannot see, such as their headings' error and reflections. With 0 the ellipse is too small in the field.

    fix: a dictionary with latitude_deg, longitude_deg, semi_major_m, semi_minor_m and orientation_deg. Nothing is sent without a fix.

    geojson: a PDU of the GeoJSON document. Without a fix it has no features, and says why.

file_format: 1
