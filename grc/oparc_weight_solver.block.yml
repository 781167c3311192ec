id: oparc_weight_solver
label: Weight Solver
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: method
    label: Method
    dtype: enum
    default: 'qcmv'
    options: ['qcmv', 'quiescent']
    option_labels: ['QCMV', 'Quiescent']
-   id: wanted
    label: Wanted signal
    dtype: enum
    default: 'look'
    options: ['look', 'none']
    option_labels: ['By direction', 'None (invert power)']
-   id: look
    label: Look (deg)
    dtype: raw
    default: '0'
    hide: ${ 'none' if wanted == 'look' else 'all' }
-   id: channel
    label: Channel
    dtype: int
    default: '0'
    hide: ${ 'none' if wanted == 'none' or look is None else 'all' }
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
-   id: training
    label: Training
    dtype: enum
    default: 'protected'
    options: ['protected', 'raw', 'gated']
    option_labels: ['Protected', 'Raw', 'Gated']
    category: Training
    hide: ${ 'part' if training == 'protected' else 'none' }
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
# GRC shows why a type did not evaluate, but not why an assertion failed. It must be the last field.
# A block's own imports arrive only after its first evaluation.
-   id: check
    label: Check
    dtype: ${ 'oparc_fields' in dir() and oparc_fields.check_beamformer(vars()) or 'raw' }
    default: 'None'
    hide: all

inputs:
-   domain: message
    id: covariance
    optional: true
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
-   domain: message
    id: beam
    optional: true
-   domain: message
    id: status
    optional: true

templates:
    imports: |-
        from gnuradio import oparc
        from gnuradio.oparc.blocks import fields as oparc_fields
        from gnuradio.oparc.blocks import sliders as oparc_sliders
    make: |-
        oparc.weight_solver(
            ${array}, ${look if wanted == 'look' else None}, ${constraints}, ${mask}, '${method}', '${training}',
        % if wanted == 'none' or look() is None:
            channel=${channel},
        % endif
            loading_db=${loading_db}, sources=${sources})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
        self._${id}_sliders = oparc_sliders.Sliders(self.${id}, ${constraints})
    callbacks:
    - set_array(${array})
    - set_look(${look if wanted == 'look' else None})
    - self._${id}_sliders.set_constraints(${constraints})
    - set_mask(${mask})
    - set_train(${train})
    - set_freeze(${freeze})
    - set_loading_db(${loading_db})
    - set_sources(${sources})

documentation: |-
    Turns covariance PDUs into beam PDUs, for Apply Weights. When it falls behind, it solves only the newest. It has no stream inputs or outputs.

    The block checks its fields, and turns red with the cause.

    Parameters:
    - Array: the ID of an OPARC Array variable, or a number of channels if no field names a direction.
    - Method: QCMV or quiescent, as in the two beamformers.
    - Wanted signal: by direction, or None to null everything over the noise. A waveform or a blind search needs the samples, and so a beamformer block.
    - Look: the direction to keep, as an azimuth or (azimuth, elevation) in degrees. Azimuth runs clockwise from broadside.
    - Channel: with no direction, the one that is kept. It is the main antenna of a sidelobe canceller.
    - Constraints: [(direction, dB), ...], relative to the wanted signal. Add 'max' or 'min' as a third entry for a bound; float('-inf') is an exact null. A slider changes only the angles and levels that it moves.
    - Mask: [(start, stop, dB), ...], or oparc.Mask.sidelobes(dB, mainlobe width), or None.
    - Training: Protected removes the wanted signal from what it learns on. Raw takes the stream as it is. Gated learns only while Signal-free now, or a train message, is true.
    - Freeze: stop learning. Commands still apply.
    - Loading: diagonal loading in dB above the noise, or None.
    - Sources: their number, or None to estimate it.

    Method, Wanted signal, Channel and Training are fixed at the start. The rest can change while it runs.

    Messages:
    - covariance (in): a PDU from a Covariance Estimator.
    - look (in): a direction, bare or as the value of a pair with any key.
    - angles (in): the constraints' directions, likewise. Their levels stay.
    - cmd (in): a (key . value) pair, or a dict that applies whole or not at all. Keys: look, constraints, angles, levels, angle0, level0, ..., mask, freq (Hz), train, freeze, loading_db, sources. A refused change is logged and changes nothing.
    - beam (out): a PDU of each new set of weights, for a Pattern Sink or Apply Weights.
    - status (out): a dict of level (info, warning or refused), code and text, for each warning, refusal or piece of news.

file_format: 1
