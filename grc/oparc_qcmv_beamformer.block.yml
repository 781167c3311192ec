id: oparc_qcmv_beamformer
label: QCMV Beamformer
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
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
-   id: snapshots
    label: Snapshots
    dtype: int
    default: '4096'
    category: Training
    hide: part
-   id: interval
    label: Interval
    dtype: int
    default: '65536'
    category: Training
    hide: part
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0'
    category: Training
    hide: part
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

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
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

asserts:
- ${ len(array) >= 2 }
- ${ 1 <= snapshots <= 2**24 }
- ${ interval >= snapshots }
- ${ 0 <= forgetting <= 1 }
- ${ sources is None or 0 <= sources < len(array) }
- ${ buffer_size is None or buffer_size >= 1 }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.qcmv_beamformer(
            ${array}, ${look}, ${constraints}, ${mask},
            snapshots=${snapshots}, interval=${interval}, training='${training}',
            forgetting=${forgetting}, loading_db=${loading_db}, sources=${sources},
            buffer=${buffer_size})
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
    Keeps one direction and cancels interference with the best SINR, while each constraint's
    level is met exactly and the pattern stays under the mask at every update.

    Inputs: one complex stream for each element. Tags cmd, train and rx_freq act at their exact
    sample.
    Output: the beam, with the wanted signal's gain and phase kept. Each tag passes once.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Look: the direction to keep, as an azimuth or (azimuth, elevation) in degrees. Azimuth
      runs clockwise from broadside.
    - Constraints: [(direction, dB), ...], relative to the look. Add 'max' or 'min' as a third
      entry for a bound; float('-inf') is an exact null.
    - Mask: [(start, stop, dB), ...], or oparc.Mask.sidelobes(dB, mainlobe width), or None.
    - Training: Protected removes the wanted signal from what it learns on. Raw takes the stream
      as it is. Gated learns only while Signal-free now, or a train tag or message, is true.
    - Snapshots, Interval: it learns from the first Snapshots samples of every Interval samples.
    - Forgetting factor: the weight, 0 to 1, that earlier windows keep at each update.
    - Freeze: stop learning. Commands still apply.
    - Loading: diagonal loading in dB above the noise, or None.
    - Sources: their number, or None to estimate it.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up.
      None is one Interval, kept within 32768 to 262144.

    Messages
    - look (in): a direction, bare or as the value of a pair with any key.
    - angles (in): the constraints' directions, likewise. Their levels stay.
    - cmd (in): a (key . value) pair, or a dict that applies whole or not at all. Keys: look,
      constraints, angles, levels, angle0, level0, ..., mask, freq (Hz), train, freeze. A
      refused change is logged and changes nothing.
    - beam (out): a PDU of each new set of weights, with look, constraints, mask, noise_power,
      sources, certified and offset.

file_format: 1
