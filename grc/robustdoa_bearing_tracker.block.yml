id: robustdoa_bearing_tracker
label: Bearing Tracker
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: heading_deg
    label: Fixed Heading (deg)
    dtype: raw
    default: None
-   id: heading_timeout_s
    label: Heading Timeout (s, 0 = never)
    dtype: real
    default: '3'
    hide: part
-   id: heading_wait_s
    label: Wait for Heading (s)
    dtype: real
    default: '1.5'
    hide: part
-   id: coast_s
    label: Coast (s)
    dtype: real
    default: '2'
-   id: acceleration_deg_s2
    label: Acceleration (deg/s^2)
    dtype: real
    default: '1'
    hide: part
-   id: sample_rate_hz
    label: Sample Rate (Hz, 0 = unknown)
    dtype: real
    default: '0'
    hide: part
-   id: station_id
    label: Station Name
    dtype: string
    default: ''
    hide: ${ 'none' if station_id else 'part' }
-   id: latitude_deg
    label: Latitude (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if latitude_deg is None else 'none' }
-   id: longitude_deg
    label: Longitude (deg)
    dtype: raw
    default: None
    hide: ${ 'part' if longitude_deg is None else 'none' }

inputs:
-   domain: message
    id: doa
-   domain: message
    id: heading
    optional: true

outputs:
-   domain: message
    id: doa
    optional: true

asserts:
- ${ 'Set Fixed Heading in degrees, or to None to wait for a message.'
    and (heading_deg is None or abs(heading_deg) < float('inf')) }
- ${ 'Set Heading Timeout to 0 or more.'
    and heading_timeout_s >= 0 }
- ${ 'Set Wait for Heading to a value from 0 to 10.'
    and 0 <= heading_wait_s <= 10 }
- ${ 'Set Coast to a value from 0 to 3600.'
    and 0 <= coast_s <= 3600 }
- ${ 'Set Acceleration above 0, and to at most 10000.'
    and 0 < acceleration_deg_s2 <= 1e4 }
- ${ 'Set Sample Rate in Hz, or leave it at 0.'
    and sample_rate_hz >= 0 }
- ${ 'Give both Latitude and Longitude, or set both to None.'
    and (latitude_deg is None) == (longitude_deg is None) }
- ${ 'Set Latitude from -90 to 90. Is it swapped with Longitude?'
    and (latitude_deg is None or -90 <= latitude_deg <= 90) }
- ${ 'Set Longitude to a value from -180 to 360.'
    and (longitude_deg is None or -180 <= longitude_deg <= 360) }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.bearing_tracker(
            heading_deg=${heading_deg},
            coast_s=${coast_s},
            acceleration_deg_s2=${acceleration_deg_s2},
            sample_rate_hz=${sample_rate_hz} or None,
            heading_timeout_s=${heading_timeout_s} or None,
            heading_wait_s=${heading_wait_s},
            station_id=${station_id},
            latitude_deg=${latitude_deg},
            longitude_deg=${longitude_deg})
    callbacks:
    - set_heading_deg(${heading_deg})
    - set_position(${latitude_deg}, ${longitude_deg})
    - set_coast_s(${coast_s})
    - set_acceleration_deg_s2(${acceleration_deg_s2})

documentation: |-
    Smooths the bearings of a DOA Estimator by their error bars, gives each source a lasting number, and carries it through short silences. Each frequency has its own tracks.

    Fixed Heading: the true bearing of the array's forward axis. None waits for a heading message.

    Heading Timeout: the age at which a heading from a message is flagged as stale. A fixed heading never is.

    Wait for Heading: each bearing is paired with the heading at its window's own time, so a message waits up to this long for the next one from a GPS receiver.

    Coast: how long a track outlives its last bearing. Keep it above the time between a tag's pulses.

    Acceleration: how much a bearing's rate typically changes in a second. Less smooths more; more follows a near, fast source better.

    Sample Rate: the estimator's. It times messages that have no time; without it they are timed as they arrive, which is wrong for a file played at full speed.

    Station Name, Latitude, Longitude: added to each message, for a Triangulator.

    heading: a number, a (key . number) pair, or a dictionary with heading_deg, latitude_deg and longitude_deg, and optionally their time, heading_sigma_deg and position_sigma_m.

    doa out: each message with tracks in place of its sources, plus track_ids and coasting; once a heading is known, also heading_deg, heading_stale and the true bearings, bearings_deg.

file_format: 1
