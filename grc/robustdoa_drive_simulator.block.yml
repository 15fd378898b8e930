id: robustdoa_drive_simulator
label: Drive Simulator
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
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: legs
    label: Legs (s, m/s, deg)
    dtype: raw
    default: '[(24, 4, 360), (24, 4, -360)]'
-   id: start
    label: Start (lat, lon)
    dtype: raw
    default: (48.0, 11.0)
    hide: part
-   id: bearing_deg
    label: Transmitter's Bearing (deg)
    dtype: real
    default: '70'
-   id: range_m
    label: Transmitter's Range (m)
    dtype: real
    default: '2000'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '15'
-   id: scatterers_m
    label: Scatterers (m)
    dtype: raw
    default: '[(0.7, 0.3), (-0.5, -0.45)]'
-   id: reflections
    label: Reflections
    dtype: int
    default: '0'
    hide: ${ 'none' if reflections else 'part' }
-   id: heading_sigma_deg
    label: Heading Error (deg)
    dtype: real
    default: '2'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: position
    optional: true

asserts:
- ${ 'Channels differs from the number of antennas. Set it to match the Antenna Array.'
    and channels == len(array) }
- ${ 'Set Frequency, Sample Rate and Range above 0.'
    and min(frequency_hz, sample_rate_hz, range_m) > 0 }
- ${ 'Give one leg or more, each as (seconds, metres a second, degrees turned).'
    and len(legs) > 0 and all(len(leg) == 3 and leg[0] > 0 for leg in legs) }
- ${ 'Set Reflections to a value from 0 to 64.'
    and 0 <= reflections <= 64 }
- ${ 'Set Heading Error to a value from 0 to 180.'
    and 0 <= heading_sigma_deg <= 180 }

templates:
    imports: |-
        from gnuradio import robustdoa
        import gnuradio.robustdoa.drive
    make: |-
        robustdoa.drive_simulator(robustdoa.drive.Drive(
            robustdoa.scene.Scene(
                ${array}, ${frequency_hz}, [robustdoa.scene.Source(${bearing_deg})], ${sample_rate_hz},
                snr_db=${snr_db},
                scatterers_m=${scatterers_m},
                reflections=${reflections}),
            robustdoa.drive.Route(${start}, ${legs}),
            ${range_m},
            robustdoa.drive.Gps(heading_sigma_deg=${heading_sigma_deg}),
            seed=${seed}))

documentation: |-
    Plays what an array on a moving vehicle receives from one transmitter, as fast as it is read. Add a Throttle to one channel.

    Legs: each lasts so many seconds, at one speed, and turns so many degrees clockwise. They repeat. The default is a figure of eight.

    Scatterers: the (x, y) of upright conductors on the vehicle. With any, the antennas couple too.

    Reflections: copies from random bearings, together 10 dB down, which fade as the vehicle moves.

    position: once a second, what a gpsd Source would send.

file_format: 1
