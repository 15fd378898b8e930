id: robustdoa_locator
label: Locator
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
    default: '2'
    hide: part
-   id: max_range_m
    label: Greatest Range (m)
    dtype: real
    default: 100e3
-   id: mounting_sigma_deg
    label: Mounting Error (deg)
    dtype: real
    default: '3'

inputs:
-   domain: message
    id: doa
-   domain: message
    id: command
    optional: true

outputs:
-   domain: message
    id: fix
    optional: true
-   domain: message
    id: geojson
    optional: true

asserts:
- ${ 'Set Interval to a value from 0.01 to 3600.'
    and 0.01 <= interval_s <= 3600 }
- ${ 'Set Greatest Range to a value from 100 to 500000.'
    and 100 <= max_range_m <= 500e3 }
- ${ 'Set Mounting Error to a value from 0 to 20.'
    and 0 <= mounting_sigma_deg <= 20 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.locator(path=${path}, interval_s=${interval_s}, max_range_m=${max_range_m},
            mounting_sigma_deg=${mounting_sigma_deg})

documentation: |-
    Locates a transmitter that stays put, on each frequency, from a vehicle that moves. Connect doa to a Bearing Tracker that has positions and headings, as from a gpsd Source; or to several, each with its own name. The errors' size and the share of reflections are learned from the bearings. It is tested on simulated drives, not with radios.

    GeoJSON File: kept up to date with the position, the 95% region, the likelihood, the route and the bearings. Leave it empty for no file.

    Interval: the least time between updates. They use a quarter of a core at most.

    Greatest Range: how far beyond the route the transmitter can be.

    Mounting Error: how far askew the array may be, as a standard deviation: 3 if it was placed by eye, and 0.5 if it was aligned on a known transmitter.

    command: a dictionary whose command is clear, with a frequency_hz or for all; follow, to favour one frequency_hz among many; or send, for every map again.

    fix: a dictionary with latitude_deg, longitude_deg, area_m2 and reach_m. Nothing is sent without a fix.

    geojson: a PDU of one frequency's GeoJSON document. Without a fix it says why.

file_format: 1
