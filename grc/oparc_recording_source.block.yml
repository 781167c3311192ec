id: oparc_recording_source
label: Recording Source
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: layout
    label: Files
    dtype: enum
    default: 'one'
    options: ['one', 'many']
    option_labels: ['One', 'Several']
    hide: part
-   id: path
    label: Recording
    dtype: file_open
    default: ''
    hide: ${ 'none' if layout == 'one' else 'all' }
-   id: paths
    label: Recordings
    dtype: raw
    default: '[]'
    hide: ${ 'all' if layout == 'one' else 'none' }
-   id: datatype
    label: Raw data type
    dtype: string
    default: ''
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }

asserts:
- ${ len(array) >= 2 }
- ${ layout == 'one' or len(paths) >= 1 }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.recording_source(
            ${ path if layout == 'one' else paths }, ${repeat},
            channels=len(${array}), datatype=${datatype})
    callbacks:
    - set_repeat(${repeat})

documentation: |-
    Plays a multichannel recording: SigMF, raw, .npy or KrakenSDR .iqf. Calibration frames are
    left out. It is not throttled, and has no inputs or messages.

    Outputs: one complex stream for each channel, with rx_freq and rx_rate tags (Hz) where the
    recording gives them.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports. The recording must
      have as many channels.
    - Recording: the file to play. 'oparc simulate' makes one.
    - Recordings: a list of names: one file a channel, or .iqf files in order of time.
    - Raw data type: a SigMF type such as ci16_le, for raw files that are not complex64.
    - Repeat: start again at the end.

file_format: 1
