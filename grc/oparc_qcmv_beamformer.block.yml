id: oparc_qcmv_beamformer
label: QCMV Beamformer
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: wanted
    label: Wanted signal
    dtype: enum
    default: 'look'
    options: ['look', 'waveform', 'file', 'blind', 'none']
    option_labels: ['By direction', 'By waveform', 'By waveform file', 'Blind', 'None (invert power)']
-   id: look
    label: Look (deg)
    dtype: raw
    default: '0'
    hide: ${ 'none' if wanted == 'look' else 'all' }
-   id: reference
    label: Reference
    dtype: raw
    default: 'None'
    hide: ${ 'none' if wanted == 'waveform' else 'all' }
-   id: reference_file
    label: Reference file
    dtype: file_open
    default: ''
    hide: ${ 'none' if wanted == 'file' else 'all' }
-   id: offset_turns
    label: Max offset (turns)
    dtype: real
    default: '0.25'
    hide: ${ 'part' if wanted in ('waveform', 'file') else 'all' }
-   id: near
    label: Near (deg)
    dtype: raw
    default: 'None'
    hide: ${ 'all' if wanted in ('look', 'none') else 'none' if near is not None else 'all' if isinstance(array, int) else 'part' }
-   id: channel
    label: Channel
    dtype: int
    default: '0'
    hide: ${ 'none' if wanted == 'none' else 'part' if (look if wanted == 'look' else near) is None else 'all' }
-   id: constraints
    label: Constraints
    dtype: raw
    default: '[]'
    hide: ${ 'all' if isinstance(array, int) and str(constraints) == '[]' else 'none' }
-   id: mask
    label: Mask
    dtype: raw
    default: 'None'
    hide: ${ 'all' if isinstance(array, int) and str(mask) == 'None' else 'none' }
-   id: subbands
    label: Subbands
    dtype: raw
    default: 'None'
    hide: ${ 'all' if wanted not in ('look', 'none') else 'none' if subbands else 'part' }
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: 'None'
    hide: ${ 'all' if wanted not in ('look', 'none') or not subbands or isinstance(array, int) else 'none' }
-   id: training
    label: Training
    dtype: enum
    default: 'protected'
    options: ['protected', 'raw', 'gated']
    option_labels: ['Protected', 'Raw', 'Gated']
    category: Training
    hide: ${ 'all' if wanted not in ('look', 'none') else 'part' if training == 'protected' else 'none' }
-   id: snapshots
    label: Snapshots
    dtype: raw
    default: 'None'
    category: Training
    hide: part
-   id: interval
    label: Interval
    dtype: raw
    default: 'None'
    category: Training
    hide: part
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0'
    category: Training
    hide: part
-   id: react
    label: React
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    category: Training
    hide: ${ 'part' if react else 'none' }
-   id: train
    label: Signal-free now
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    category: Training
    hide: ${ 'part' if training == 'gated' and wanted in ('look', 'none') else 'all' }
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    category: Training
    hide: part
-   id: loading_db
    label: Loading (dB)
    dtype: raw
    default: 'None'
    category: Training
    hide: part
-   id: sources
    label: Sources
    dtype: raw
    default: 'None'
    category: Training
    hide: part
-   id: buffer_size
    label: Buffer (samples)
    dtype: raw
    default: 'None'
    category: Advanced
    hide: part
# GRC shows why a type did not evaluate, but not why an assertion failed. It must be the last field.
# A block's own imports arrive only after its first evaluation.
-   id: check
    label: Check
    dtype: ${ 'oparc_fields' in dir() and oparc_fields.check_beamformer(vars(), 'qcmv') or 'raw' }
    default: 'None'
    hide: all

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ (array if 0 < array <= 2048 else 1) if isinstance(array, int) else len(array) }
-   domain: message
    id: look
    optional: true
-   domain: message
    id: angles
    optional: true
-   domain: message
    id: cmd
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: beam
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ buffer_size is None or 1 <= buffer_size <= 2**22 }

templates:
    imports: |-
        from gnuradio import oparc
        from gnuradio.oparc.blocks import fields as oparc_fields
        from gnuradio.oparc.blocks import sliders as oparc_sliders
    make: |-
        <% direction = look if wanted == 'look' else None if wanted == 'none' else near %>\
        oparc.qcmv_beamformer(
            ${array}, ${direction}, ${constraints}, ${mask},
        % if wanted in ('look', 'none'):
            training='${training}', subbands=${subbands}, sample_rate=${sample_rate},
        % elif wanted == 'waveform':
            reference=${reference}, offset_turns=${offset_turns},
        % elif wanted == 'file':
            reference=oparc_fields.load_waveform(${reference_file}), offset_turns=${offset_turns},
        % else:
            training='blind',
        % endif
        % if direction is None or direction() is None:
            channel=${channel},
        % endif
            snapshots=${snapshots}, interval=${interval}, forgetting=${forgetting}, react=${react},
            loading_db=${loading_db}, sources=${sources}, buffer=${buffer_size})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
        self._${id}_sliders = oparc_sliders.Sliders(self.${id}, ${constraints})
    callbacks:
    - set_array(${array})
    - set_look(${look if wanted == 'look' else None if wanted == 'none' else near})
    - self._${id}_sliders.set_constraints(${constraints})
    - set_mask(${mask})
    - set_sample_rate(${sample_rate if wanted in ('look', 'none') else None})
    - "command({'snapshots': ${snapshots}, 'interval': ${interval}})"
    - set_forgetting(${forgetting})
    - set_react(${react})
    - set_train(${train})
    - set_freeze(${freeze})
    - set_loading_db(${loading_db})
    - set_sources(${sources})

documentation: |-
    Keeps one signal and cancels interference with the best SINR, while each constraint's level is met exactly and the pattern stays under the mask at every update.

    Inputs: one complex stream for each element. Tags cmd, train and rx_freq act at their exact sample.
    Output: the beam, with the wanted signal's gain and phase kept. Each tag passes once, and each arrival of a reference gets the tag reference.

    The block checks its fields, and turns red with the cause. With many channels, right-click it and choose More > Toggle Sink Bus, and Toggle Source Bus on the block before it, to wire them all with one line. GRC loses that line when the file is opened again, so draw it anew.

    Wanted signal:
    - By direction: needs the array's geometry and calibrated channels.
    - By waveform, or waveform file: a preamble or pilot that the signal sends. It needs no calibration, and inverts power until the first arrival.
    - Blind: FM, FSK, PSK or QAM, found by its modulation. It needs no calibration.
    - None: nulls everything over the noise, as for GNSS, or as a sidelobe canceller.

    Parameters:
    - Array: the ID of an OPARC Array variable, or a number of channels if no field names a direction. It sets the number of ports.
    - Look: the direction to keep, as an azimuth or (azimuth, elevation) in degrees. Azimuth runs clockwise from broadside.
    - Reference, Reference file: up to 65536 complex samples at the stream's rate. The file has one channel: complex64 as from a File Sink, SigMF, NumPy or MATLAB.
    - Max offset: the largest frequency offset sought, in turns over the reference's length.
    - Near: roughly the signal's direction, or None. Blind keeps the source nearest to it, and with None the strongest.
    - Channel: with no direction, the output has the signal as this channel hears it. It is the main antenna of a sidelobe canceller.
    - Constraints: [(direction, dB), ...], relative to the wanted signal. Add 'max' or 'min' as a third entry for a bound; float('-inf') is an exact null. A slider changes only the angles and levels that it moves.
    - Mask: [(start, stop, dB), ...], or oparc.Mask.sidelobes(dB, mainlobe width), or None.
    - Subbands: their number, up to 1024, each with its own weights: for a wide band, or more stations than elements. The output and its tags then come later. None does not split the band.
    - Sample rate: steers each subband for its own frequency, if the array is in metres. With None all steer alike.
    - Training: Protected removes the wanted signal from what it learns on. Raw takes the stream as it is. Gated learns only while Signal-free now, or a train tag or message, is true.
    - Snapshots, Interval: it learns from the first Snapshots samples of every Interval samples. None gives 4096 and 65536, and more with many subbands.
    - Forgetting factor: the weight, 0 to 1, that earlier windows keep at each update.
    - React: watch every sample, and cancel a new or moving jammer at once. With No it adapts only on the schedule.
    - Freeze: stop learning. Commands still apply.
    - Loading: diagonal loading in dB above the noise, or None.
    - Sources: their number, or None to estimate it.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up. None is one Interval, kept within 32768 to 262144.

    Wanted signal, the reference, Max offset, Channel, Subbands, Training and Buffer are fixed at the start. The rest can change while it runs.

    Messages:
    - look (in): a direction, bare or as the value of a pair with any key.
    - angles (in): the constraints' directions, likewise. Their levels stay.
    - cmd (in): a (key . value) pair, or a dict that applies whole or not at all. Keys: look, constraints, angles, levels, angle0, level0, ..., mask, freq (Hz), train, freeze, loading_db, sources, snapshots, interval, forgetting, react, sample_rate. A refused change is logged and changes nothing.
    - beam (out): a PDU of each new set of weights, for a Pattern Sink or Apply Weights.
    - status (out): a dict of level (info, warning or refused), code and text, for each warning, refusal or piece of news.

file_format: 1
