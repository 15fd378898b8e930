id: robustdoa_bearing_display
label: QT GUI Bearing Display
category: '[Robust DOA]'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: Bearing
-   id: history_s
    label: History (s)
    dtype: real
    default: '30'
-   id: north_up
    label: Top of the Dial
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['North, given a heading', Forward]
    hide: part
-   id: truth_deg
    label: True Azimuths (deg)
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(truth_deg) else 'part' }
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
    id: doa
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Set History to a value from 1 to 86400.'
    and 1 <= history_s <= 86400 }
- ${ 'Give at most 64 True Azimuths.'
    and len(truth_deg) <= 64 }
- ${ 'Set Update Period to a value from 0.02 to 10.'
    and 0.02 <= update_period_s <= 10 }
- ${ 'Set No Data After to a value above 0.'
    and silence_s > 0 }

templates:
    imports: from gnuradio import robustdoa
    make: |-
        robustdoa.bearing_display(
            ${title},
            history_s=${history_s},
            north_up=${north_up},
            truth_deg=${truth_deg},
            update_period_s=${update_period_s},
            silence_s=${silence_s})
        ${gui_hint() % ('self.%s.widget' % id)}
    callbacks:
    - set_truth_deg(${truth_deg})

documentation: |-
    Shows doa messages from a DOA Estimator, a Bearing Tracker or Plain MUSIC: a dial with the spectrum and each bearing, a history, and a status line. Angles run clockwise from the top. The dial covers the sector that was searched, so a line gets a half-disc.

    A wedge, and the figure after the plus-or-minus sign, hold the truth 95% of the time. A dashed needle is a coasting track, a dotted grey one a blind guess, and a dotted red one the impulses' bearing.

    status: connect the status ports of the radio and of a Channel Selector or Impulse Blanker, to see the radio's state, clipping and the share blanked.

    Top of the Dial: with North, angles become true bearings once a Bearing Tracker adds a heading.

    True Azimuths: where the sources are known to be, clockwise from forward. They are marked in white, and the status line gives the RMS error.

    Update Period: the time between repaints, whatever the rate of the messages.

    No Data After: how long without a message before the display fades and says so. Raise it for windows that last longer.

file_format: 1
