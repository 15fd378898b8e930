id: robustdoa_band_display
label: QT GUI Band Display
category: '[Robust DOA]'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: Band
-   id: history_s
    label: History (s)
    dtype: real
    default: '10'
-   id: update_period_s
    label: Update Period (s)
    dtype: real
    default: '0.1'
    hide: part
-   id: silence_s
    label: No Data After (s)
    dtype: real
    default: '3'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: signals
-   domain: message
    id: status
    optional: true

outputs:
-   domain: message
    id: command
    optional: true

asserts:
- ${ 'Set History to a value from 1 to 86400.'
    and 1 <= history_s <= 86400 }
- ${ 'Set Update Period to a value from 0.02 to 10.'
    and 0.02 <= update_period_s <= 10 }
- ${ 'Set No Data After to a value above 0.'
    and silence_s > 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.band_display(
            ${title},
            history_s=${history_s},
            update_period_s=${update_period_s},
            silence_s=${silence_s})
        ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
    Shows a Band Scanner's signals: the spectrum, a waterfall whose hue is the azimuth and whose brightness is the power, azimuth against frequency, and a table. The wheel is the key, with forward at the top. Grey is power with no bearing.

    Click a signal, in a plot or in the table, to select it. Scroll to zoom, drag to pan, and right-click for the whole band.

    command: the selected signal's frequency_hz and bandwidth_hz. Connect it to a Channel Selector.

    status: connect the radio's port of that name, to see its state.

    History: how much of the stream the waterfall holds.

    Update Period: the time between repaints, whatever the rate of the messages.

    No Data After: how long without a message before the display fades and says so.

file_format: 1
