id: robustdoa_bearing_server
label: Bearing Server
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: host
    label: Listen On
    dtype: string
    default: 127.0.0.1
-   id: port
    label: Port (0 = any)
    dtype: int
    default: '8081'
-   id: station_id
    label: Station Name
    dtype: string
    default: ''
    hide: ${ 'none' if station_id else 'part' }
-   id: latitude_deg
    label: Latitude (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if latitude_deg or longitude_deg else 'part' }
-   id: longitude_deg
    label: Longitude (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if latitude_deg or longitude_deg else 'part' }
-   id: heading_deg
    label: Fixed Heading (deg)
    dtype: raw
    default: '0'
    hide: ${ 'part' if heading_deg == 0 else 'none' }
-   id: heading_timeout_s
    label: Heading Timeout (s, 0 = never)
    dtype: real
    default: '3'
    hide: part
-   id: max_age_s
    label: Max Age (s)
    dtype: real
    default: '5'
    hide: part
-   id: hold_s
    label: Hold (s)
    dtype: real
    default: '0'
    hide: part

inputs:
-   domain: message
    id: doa
-   domain: message
    id: heading
    optional: true

asserts:
- ${ 'Give a host name or address, such as 127.0.0.1 for this computer.'
    and len(host.strip()) > 0 }
- ${ 'Set Port to a value from 0 to 65535.'
    and 0 <= port <= 65535 }
- ${ 'Shorten Station Name to 200 characters.'
    and len(station_id) <= 200 }
- ${ 'Set Latitude from -90 to 90. Is it swapped with Longitude?'
    and -90 <= latitude_deg <= 90 }
- ${ 'Set Longitude to a value from -180 to 360.'
    and -180 <= longitude_deg <= 360 }
- ${ 'Set Fixed Heading in degrees, or to None to wait for a message.'
    and (heading_deg is None or abs(heading_deg) < float('inf')) }
- ${ 'Set Heading Timeout to 0 or more.'
    and heading_timeout_s >= 0 }
- ${ 'Set Max Age to a value above 0.'
    and max_age_s > 0 }
- ${ 'Set Hold from 0 to Max Age, or raise Max Age.'
    and 0 <= hold_s <= max_age_s }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.bearing_server(
            port=${port},
            station_id=${station_id},
            latitude_deg=${latitude_deg},
            longitude_deg=${longitude_deg},
            heading_deg=${heading_deg},
            host=${host},
            heading_timeout_s=${heading_timeout_s} or None,
            max_age_s=${max_age_s},
            hold_s=${hold_s})
    callbacks:
    - set_position(${latitude_deg}, ${longitude_deg})
    - set_heading_deg(${heading_deg})

documentation: |-
    Serves each frequency's latest bearing over HTTP as a KrakenSDR does: /DOA_value.html for its Android app, /doa.xml for DF Aggregator, and /doa.json. It follows the vendor's formats, but was not tried with the app. The XML has room only for the strongest frequency.

    Listen On: 127.0.0.1 serves this computer alone. 0.0.0.0 lets a phone in, and shows the station's position to everyone on the network.

    Station Name: if empty, a Bearing Tracker's, or else NOCALL.

    Latitude, Longitude, Fixed Heading: used until a message gives others. A Bearing Tracker's, in the doa message, come first. With a heading of None, no bearing is served until one arrives.

    Heading Timeout: the age at which a heading from a message is stale.

    Max Age: how long a bearing stands if no message follows it.

    Hold: how long it stands although messages with no bearing follow. About 1.5 lets a map that asks once a second catch short transmissions.

    With no bearing, a blind guess, a coasting track or a stale heading, the confidence is 0 and the spectrum is flat.

    heading: as for the Bearing Tracker; connect a gpsd Source here or there.

file_format: 1
