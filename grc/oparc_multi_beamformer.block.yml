id: oparc_multi_beamformer
label: Multi Beamformer
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: looks
    label: Looks (deg)
    dtype: raw
    default: '[-30, 30]'
-   id: method
    label: Method
    dtype: enum
    default: 'qcmv'
    options: ['qcmv', 'quiescent']
    option_labels: ['QCMV', 'Quiescent']
    hide: ${ 'part' if method == 'qcmv' else 'none' }
-   id: constraints
    label: Constraints
    dtype: raw
    default: '[]'
-   id: mask
    label: Mask
    dtype: raw
    default: 'None'
-   id: subbands
    label: Subbands
    dtype: raw
    default: 'None'
    hide: ${ 'all' if training == 'blind' else 'none' if subbands else 'part' }
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: 'None'
    hide: ${ 'all' if training == 'blind' or not subbands or isinstance(array, int) else 'none' }
-   id: training
    label: Training
    dtype: enum
    default: 'protected'
    options: ['protected', 'raw', 'gated', 'blind']
    option_labels: ['Protected', 'Raw', 'Gated', 'Blind']
    category: Training
    hide: ${ 'part' if training == 'protected' else 'none' }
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
    hide: ${ 'part' if training == 'gated' else 'all' }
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
    dtype: ${ 'oparc_fields' in dir() and oparc_fields.check_multi_beamformer(vars()) or 'raw' }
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
    multiplicity: ${ min(len(looks), 64) if hasattr(looks, '__len__') else 1 }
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
        oparc.multi_beamformer(
            ${array}, ${looks}, ${constraints}, ${mask}, '${method}', training='${training}',
        % if training != 'blind':
            subbands=${subbands}, sample_rate=${sample_rate},
        % endif
            snapshots=${snapshots}, interval=${interval}, forgetting=${forgetting}, react=${react},
            loading_db=${loading_db}, sources=${sources}, buffer=${buffer_size})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
        self._${id}_sliders = oparc_sliders.Sliders(self.${id}, ${constraints}, ${looks})
    callbacks:
    - set_array(${array})
    - self._${id}_sliders.set_looks(${looks})
    - self._${id}_sliders.set_constraints(${constraints})
    - set_mask(${mask})
    - set_sample_rate(${sample_rate if training != 'blind' else None})
    - "command({'snapshots': ${snapshots}, 'interval': ${interval}})"
    - set_forgetting(${forgetting})
    - set_react(${react})
    - set_train(${train})
    - set_freeze(${freeze})
    - set_loading_db(${loading_db})
    - set_sources(${sources})

documentation: |-
    Gives one output for each look, from one covariance. Each beam keeps its own source and nulls the others.

    Inputs: one complex stream for each element. Tags cmd, train and rx_freq act at their exact sample.
    Outputs: one beam for each look, in their order. Each tag passes once to each.

    The block checks its fields, and turns red with the cause. With many channels, right-click it and choose More > Toggle Sink Bus, and Toggle Source Bus on the block before it, to wire them all with one line. GRC loses that line when the file is opened again, so draw it anew.

    Parameters:
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Looks: a list of up to 64 directions, each an azimuth or (azimuth, elevation) in degrees. Azimuth runs clockwise from broadside. A slider changes only the look that it moves.
    - Method: QCMV or quiescent, as in the two beamformers.
    - Constraints: [(direction, dB), ...], relative to the wanted signal. Add 'max' or 'min' as a third entry for a bound; float('-inf') is an exact null. A slider changes only the angles and levels that it moves.
    - Mask: [(start, stop, dB), ...], or oparc.Mask.sidelobes(dB, mainlobe width), or None. Every beam gets the same constraints and mask.
    - Subbands: their number, up to 1024, each with its own weights: for a wide band, or more stations than elements. The output and its tags then come later. None does not split the band.
    - Sample rate: steers each subband for its own frequency, if the array is in metres. With None all steer alike.
    - Training: Protected removes the wanted signal from what it learns on. Raw takes the stream as it is. Gated learns only while Signal-free now, or a train tag or message, is true. Blind keeps the FM, FSK, PSK or QAM source nearest to each look.
    - Snapshots, Interval: it learns from the first Snapshots samples of every Interval samples. None gives 4096 and 65536, and more with many subbands.
    - Forgetting factor: the weight, 0 to 1, that earlier windows keep at each update.
    - React: watch every sample, and cancel a new or moving jammer at once. With No it adapts only on the schedule.
    - Freeze: stop learning. Commands still apply.
    - Loading: diagonal loading in dB above the noise, or None.
    - Sources: their number, or None to estimate it.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up. None is one Interval, kept within 32768 to 262144.

    The number of looks, Method, Subbands, Training and Buffer are fixed at the start. The rest can change while it runs.

    Messages:
    - look (in): all the looks, bare or as the value of a pair with any key.
    - angles (in): the constraints' directions, likewise. Their levels stay.
    - cmd (in): a (key . value) pair, or a dict that applies whole or not at all. Keys: looks, look0, ..., constraints, angles, levels, angle0, level0, ..., mask, freq (Hz), train, freeze, loading_db, sources, snapshots, interval, forgetting, react, sample_rate. A refused change is logged and changes nothing. With the key beam, a look, constraint or mask goes to the beam of that number alone.
    - beam (out): a PDU of each beam's new weights, for a Pattern Sink.
    - status (out): a dict of level (info, warning or refused), code and text, for each warning, refusal or piece of news.

file_format: 1
