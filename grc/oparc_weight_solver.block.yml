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
-   id: look
    label: Look (deg)
    dtype: raw
    default: '0'
-   id: constraints
    label: Constraints
    dtype: raw
    default: '[]'
-   id: mask
    label: Mask
    dtype: raw
    default: 'None'
-   id: training
    label: Training
    dtype: enum
    default: 'protected'
    options: ['protected', 'raw', 'gated']
    option_labels: ['Protected', 'Raw', 'Gated']
    category: Training
    hide: ${ 'none' if training != 'protected' else 'part' }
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

asserts:
- ${ len(array) >= 2 }
- ${ sources is None or 0 <= sources < len(array) }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.weight_solver(
            ${array}, ${look}, ${constraints}, ${mask}, '${method}', '${training}',
            loading_db=${loading_db}, sources=${sources})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
    callbacks:
    - set_array(${array})
    - set_look(${look})
    - set_constraints(${constraints})
    - set_mask(${mask})
    - set_train(${train})
    - set_freeze(${freeze})

documentation: |-
    Turns covariance PDUs into beam PDUs, for Apply Weights. When it falls behind, it solves
    only the newest. It has no stream inputs or outputs.

    Parameters
    - Method: QCMV or quiescent, as in the two beamformers.
    - Array: the ID of an OPARC Array variable.
    - Look: the direction to keep, as an azimuth or (azimuth, elevation) in degrees. Azimuth
      runs clockwise from broadside.
    - Constraints: [(direction, dB), ...], relative to the look. Add 'max' or 'min' as a third
      entry for a bound; float('-inf') is an exact null.
    - Mask: [(start, stop, dB), ...], or oparc.Mask.sidelobes(dB, mainlobe width), or None.
    - Training: Protected removes the wanted signal from what it learns on. Raw takes the stream
      as it is. Gated learns only while Signal-free now, or a train message, is true.
    - Freeze: stop learning. Commands still apply.
    - Loading: diagonal loading in dB above the noise, or None.
    - Sources: their number, or None to estimate it.

    Messages
    - look (in): a direction, bare or as the value of a pair with any key.
    - angles (in): the constraints' directions, likewise. Their levels stay.
    - cmd (in): a (key . value) pair, or a dict that applies whole or not at all. Keys: look,
      constraints, angles, levels, angle0, level0, ..., mask, freq (Hz), train, freeze. A
      refused change is logged and changes nothing.
    - beam (out): a PDU of each new set of weights, with look, constraints, mask, noise_power,
      sources, certified and offset.
    - covariance (in): a PDU from a Covariance Estimator.

file_format: 1
