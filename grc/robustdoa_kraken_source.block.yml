id: robustdoa_kraken_source
label: KrakenSDR Source
category: '[Robust DOA]'
flags: [python, throttle]

parameters:
-   id: protocol
    label: Protocol
    dtype: enum
    default: '1'
    options: ['1', '2']
    option_labels: [Heimdall v1, Heimdall v2]
-   id: host
    label: Host
    dtype: string
    default: 127.0.0.1
-   id: data_port
    label: Data Port (0 = standard)
    dtype: int
    default: '0'
    hide: ${ 'none' if data_port else 'part' }
-   id: control_port
    label: Control Port (0 = standard)
    dtype: int
    default: '0'
    hide: ${ 'none' if control_port else 'part' }
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part
-   id: settings
    label: Settings
    dtype: enum
    default: set
    options: [set, listen]
    option_labels: [Set them, Listen only]
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: real
    default: 433.92e6
    hide: ${ 'none' if settings == 'set' else 'all' }
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: '40.2'
    hide: ${ 'none' if settings == 'set' else 'all' }
-   id: guard_s
    label: Guard after Calibration (s)
    dtype: real
    default: '0.25'
    hide: ${ 'part' if protocol == '2' else 'all' }
-   id: downconverter
    label: Downconverter
    dtype: bool
    default: 'False'
    hide: ${ 'part' if protocol == '2' else 'all' }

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
- ${ 'Set Channels to a value from 1 to 16.'
    and 1 <= channels <= 16 }
- ${ 'Set Data Port to a value from 0 to 65535.'
    and 0 <= data_port <= 65535 }
- ${ 'Set Control Port to a value from 0 to 65535.'
    and 0 <= control_port <= 65535 }
- ${ 'Set Frequency in Hz from 24e6 to 1766e6, or to 6668e6 with the v2 downconverter.'
    and (settings == 'listen' or 24e6 <= frequency_hz <= (6668e6 if downconverter and protocol == '2' else 1766e6)) }
- ${ 'Set Gain to a value from 0 to 50.'
    and (settings == 'listen' or not isinstance(gain_db, (int, float)) or 0 <= gain_db <= 50) }
- ${ 'Set Guard after Calibration to a value from 0 to 60.'
    and 0 <= guard_s <= 60 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.kraken_source(
            protocol=${protocol},
            host=${host},
            data_port=${data_port} or None,
            control_port=${control_port} or None,
        % if settings == 'set':
            frequency_hz=${frequency_hz},
            gain_db=${gain_db},
        % endif
        % if protocol == '2':
            guard_s=${guard_s},
            downconverter=${downconverter},
        % endif
            channels=${channels})
    callbacks:
    - set_frequency_hz(${frequency_hz if settings == 'set' else None})
    - set_gain_db(${gain_db if settings == 'set' else None})

documentation: |-
    Calibrated antenna data from a KrakenSDR, through its Heimdall server. Calibration pauses are left out and tagged as gaps. It connects at the start, and reconnects by itself. To try it with no radio, run: robustdoa emulate

    It has met that emulator, and both real servers over simulated tuners, but no radio. After a start or a retune, allow up to a minute for calibration.

    Protocol: v1 is heimdall_daq_fw, on ports 5000 and 5001; it serves nothing until daq_chain_config.ini has out_data_iface_type = eth. v2 is that of krakensdr_suite, on ports 8091 and 8092; over a network it serves nothing until the server has run: sudo sysctl -w net.ipv4.tcp_wmem="4096 4194304 4194304"

    Channels: how many the server sends.

    Settings: Listen only leaves frequency and gain to whoever else controls the radio.

    Gain: 0 to 50 dB, or None to leave it as it is. v1 takes the nearest of the tuner's steps, and also a list with one for each channel.

    Guard: v2's flags clear a little before its samples are clean, so this much more is discarded.

    Downconverter: lets the frequency go up to 6668 MHz, for a v2 radio that has one.

    Tags: rx_freq, rx_rate, rx_time and rx_gap.

    status: a dictionary with state, summary, advice, frames_lost, clipped_channels and more, at each change and once a second.

    command: a pair or a dictionary with frequency_hz (or freq) and gain_db (or gain).

file_format: 1
