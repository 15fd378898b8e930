id: robustdoa_usrp_source
label: Coherent USRP Source
category: '[Robust DOA]'
flags: [python, throttle]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: b210
    options: [b210, x3x0_ubx, x3x0_twinrx, n310, n310_external_lo, other]
    option_labels: [B210, X3x0 with UBX, X3x0 with TwinRX, N310, N310 with external LO, Other]
-   id: channels
    label: Channels
    dtype: int
    default: '2'
    hide: part
-   id: device_args
    label: Device Arguments
    dtype: string
    default: ''
    hide: ${ 'none' if device_args else 'part' }
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: real
    default: 433.92e6
-   id: sample_rate_hz
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: gain_db
    label: Gain (dB)
    dtype: real
    default: '20'
-   id: clock_source
    label: Clock Source
    dtype: enum
    default: internal
    options: [internal, external, gpsdo]
    option_labels: [Internal, External, GPSDO]
    hide: ${ 'part' if clock_source == 'internal' else 'none' }
-   id: time_source
    label: Time Source
    dtype: enum
    default: internal
    options: [internal, external, gpsdo]
    option_labels: [Internal, External, GPSDO]
    hide: ${ 'part' if time_source == 'internal' else 'none' }
-   id: settling_s
    label: Settling Time (s)
    dtype: real
    default: '0.05'
    hide: part

-   id: subdevices
    label: Subdevices
    category: Front Ends
    dtype: string
    default: ''
    hide: part
-   id: antennas
    label: Antenna Ports
    category: Front Ends
    dtype: string
    default: ''
    hide: part
-   id: lo_sources
    label: LO Sources
    category: Front Ends
    dtype: string
    default: ''
    hide: part
-   id: lo_exports
    label: LO Exports
    category: Front Ends
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Set Channels to a value from 2 to 64.'
    and 2 <= channels <= 64 }
- ${ 'A B210 gives two channels at up to 30.72 MS/s. Set Channels to 2, and Sample Rate within
    that.'
    and (preset != 'b210' or (channels == 2 and sample_rate_hz <= 30.72e6)) }
- ${ 'Two TwinRX boards give four channels. Set Channels to 4 or fewer.'
    and (preset != 'x3x0_twinrx' or channels <= 4) }
- ${ 'Set Frequency in Hz, such as 433.92e6.'
    and frequency_hz > 0 }
- ${ 'Set Sample Rate in Hz, such as 2.4e6.'
    and sample_rate_hz > 0 }
- ${ 'Set Settling Time to a value from 0 to 60.'
    and 0 <= settling_s <= 60 }
- ${ 'Give one LO export for all channels, or one for each.'
    and (lo_exports is None or len(lo_exports) in (1, channels)) }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.usrp_source(
            '${preset}', ${channels}, ${frequency_hz}, ${sample_rate_hz}, ${gain_db},
            device_args=${device_args},
            clock_source='${clock_source}',
            time_source='${time_source}',
            settling_s=${settling_s},
            subdevices=${subdevices},
            antennas=${antennas},
            lo_sources=${lo_sources},
            lo_exports=${lo_exports})
    callbacks:
    - set_frequency_hz(${frequency_hz})
    - set_gain_db(${gain_db})

documentation: |-
    Coherent streams from a USRP: all channels start on one sample and tune on one clock tick. Their phases still differ, and may change at every start, retune and change of gain, so follow it with a Calibrator and Apply Calibration. It is tested against a stand-in for gr-uhd, and has not been run with a radio.

    Preset: sets the subdevices, antenna ports and LO sharing. With two TwinRX boards, cable J1 to J2 and J3 to J4 between them; slot A exports its LOs. An N310's external LO must be at twice the frequency.

    Device Arguments: UHD's, such as serial=... or addr0=...,addr1=... Several USRPs need a shared 10 MHz and PPS, with both sources set to External.

    Settling Time: discarded after a change of frequency or gain has taken effect. The next sample has rx_gap, rx_time, rx_rate and rx_freq tags on every channel.

    Front Ends: left empty, the preset's. Antenna Ports and LO Sources take one name for all channels, or one for each with spaces between; LO Exports takes a list of True and False.

    command: a pair or a dictionary with frequency_hz (or freq) and gain_db (or gain).

    status: a dictionary with the state, its summary, advice and clipped_channels, at each change and once a second.

file_format: 1
