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
    hide: >-
        ${ 'all' if layout == 'one' and not datatype and path.lower().endswith(('.sigmf-meta',
        '.sigmf-data', '.sigmf-collection', '.sigmf', '.npy', '.npz', '.mat', '.wav', '.iqf'))
        else 'part' }
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
# An assert cannot show a cause, but a type that fails to evaluate does. This must come last, after
# the values that it reads, and GRC has not yet run the block's imports.
-   id: check
    label: Recording
    dtype: >-
        ${ __import__('gnuradio.oparc').oparc.recording_source.check(path if layout == 'one' else
        paths, array, datatype) or 'raw' }
    default: ''
    hide: all

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ array if isinstance(array, int) else len(array) }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.recording_source(
            ${ path if layout == 'one' else paths }, ${repeat},
            array=${array}, datatype=${datatype})
    callbacks:
    - set_recording(${ path if layout == 'one' else paths }, ${datatype})
    - set_repeat(${repeat})
    - set_array(${array})

documentation: |-
    Plays a multichannel recording: SigMF, raw, File Meta Sink, WAV, NumPy, MATLAB or KrakenSDR .iqf. Calibration frames and unlocked KrakenSDR frames are left out. It is not throttled, and has no inputs or messages.

    Outputs:
    One complex stream for each channel, with rx_freq and rx_rate tags (Hz) where the recording gives them. For many channels, right-click and choose More, Toggle Source Bus.

    Parameters:
    - Array: the ID of an OPARC Array variable, or a number of channels. It sets the number of ports, and the recording must have as many channels. The console warns if the recording stores another geometry.
    - Files: whether the recording is one file or several.
    - Recording: the file to play. 'oparc simulate' makes one. If it changes while the flowgraph runs, the new one plays from its start.
    - Recordings: a list of names: one file for each channel, or .iqf files in order of time.
    - Raw data type: a SigMF type, for raw files that are not complex64: cu8 from rtl_sdr, ci8 from a HackRF, ci16_le from UHD.
    - Repeat: start again at the end.

file_format: 1
