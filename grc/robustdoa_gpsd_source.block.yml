id: robustdoa_gpsd_source
label: gpsd Source
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: host
    label: Host
    dtype: string
    default: 127.0.0.1
-   id: port
    label: Port
    dtype: int
    default: '2947'
-   id: min_speed_m_s
    label: Min Speed (m/s)
    dtype: real
    default: '1'
    hide: part
-   id: mounting_deg
    label: Mounting (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if mounting_deg else 'part' }

outputs:
-   domain: message
    id: position

asserts:
- ${ 'Give a host name or address, such as 127.0.0.1 for this computer.'
    and len(host.strip()) > 0 }
- ${ 'Set Port to a value from 1 to 65535.'
    and 1 <= port <= 65535 }
- ${ 'Set Min Speed to 0 or more.'
    and min_speed_m_s >= 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.gpsd_source(
            host=${host},
            port=${port},
            min_speed_m_s=${min_speed_m_s},
            mounting_deg=${mounting_deg})

documentation: |-
    Reads position and course from gpsd, and reconnects whenever it must. It has met gpsd 3.22, but no GPS receiver.

    Min Speed: the speed from which the course counts as a heading.

    Mounting: how far clockwise the array's forward axis is from the vehicle's.

    position: a dictionary for each fix, with latitude_deg, longitude_deg and, while moving, heading_deg, with their time and errors. Connect it to the heading port of a Bearing Tracker, a Bearing Server, a Response Learner or a SigMF Array Sink.

file_format: 1
