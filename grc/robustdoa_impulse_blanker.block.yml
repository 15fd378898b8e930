id: robustdoa_impulse_blanker
label: Impulse Blanker
category: '[Robust DOA]'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: '5'

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }
-   domain: message
    id: status
    optional: true

asserts:
- ${ 'Set Channels to a value from 1 to 64.'
    and 1 <= channels <= 64 }

templates:
    imports: from gnuradio import robustdoa
    make: robustdoa.impulse_blanker(${channels})

documentation: |-
    Replaces impulses and non-finite samples by what the samples around them predict. There is nothing to tune.

    Put it at the radio's full rate, before any filter. It finds impulses that are weaker than a strong signal in the band, and does not spread that signal.

    Whole snapshots are replaced, with the same weights on every channel, so every source keeps its phases across the array. All other samples, and all tags, pass unchanged. A burst of about 100 snapshots or more is a signal, and is kept.

    The Channel Selector has a blanker of its own. To share this one among several selectors, turn their Blank Impulses off.

    status: twice a second, a dictionary with the recent blanked_fraction.

file_format: 1
