id: oparc_covariance_estimator
label: Covariance Estimator
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: snapshots
    label: Snapshots
    dtype: raw
    default: 'None'
    hide: part
-   id: interval
    label: Interval
    dtype: raw
    default: 'None'
    hide: part
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0'
    hide: part
-   id: react
    label: React
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if react else 'none' }
-   id: forward_backward
    label: Forward-backward
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if isinstance(array, int) and not forward_backward else 'part' }
-   id: gated
    label: Gated
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: train
    label: Signal-free now
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if gated else 'all' }
-   id: freeze
    label: Freeze
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: vectors
    label: Vector output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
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
    dtype: ${ 'oparc_fields' in dir() and oparc_fields.check_covariance_estimator(vars()) or 'raw' }
    default: 'None'
    hide: all

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ (array if 0 < array <= 2048 else 1) if isinstance(array, int) else len(array) }
-   domain: message
    id: cmd
    optional: true

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ (array if isinstance(array, int) else len(array)) ** 2 }
    multiplicity: ${ int(bool(vectors)) }
    hide: ${ not vectors }
-   domain: message
    id: covariance
    optional: true

asserts:
- ${ buffer_size is None or 1 <= buffer_size <= 2**22 }

templates:
    imports: |-
        from gnuradio import oparc
        from gnuradio.oparc.blocks import fields as oparc_fields
    make: |-
        oparc.covariance_estimator(
            ${array}, ${snapshots}, ${interval}, forgetting=${forgetting}, react=${react},
            forward_backward=${forward_backward}, gated=${gated}, vectors=${vectors},
            buffer=${buffer_size})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
    callbacks:
    - set_array(${array})
    - "command({'snapshots': ${snapshots}, 'interval': ${interval}})"
    - set_forgetting(${forgetting})
    - set_react(${react})
    - set_train(${train})
    - set_freeze(${freeze})

documentation: |-
    Estimates the covariance, noise power and number of sources from N streams.

    Inputs: one complex stream for each element. Tags cmd, train and rx_freq act at their exact sample.
    Output (with Vector output): one vector of N x N values for each scheduled window, column by column, as gr-doa has it.

    The block checks its fields, and turns red with the cause. With many channels, right-click it and choose More > Toggle Sink Bus, and Toggle Source Bus on the block before it, to wire them all with one line. GRC loses that line when the file is opened again, so draw it anew.

    Parameters:
    - Array: the ID of an OPARC Array variable, or a number of channels. It sets the number of ports.
    - Snapshots, Interval: it learns from the first Snapshots samples of every Interval samples. None gives 4096 and 65536.
    - Forgetting factor: the weight, 0 to 1, that earlier windows keep at each update.
    - React: watch every sample, and also send a covariance when the scene changes.
    - Forward-backward: average with the mirror image, which helps with a coherent reflection. The array must be symmetric about its centre.
    - Gated: learn only while Signal-free now, or a train tag or message, is true.
    - Freeze: stop estimating.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up. None is one Interval, kept within 32768 to 262144.

    Forward-backward, Gated, Vector output and Buffer are fixed at the start. The rest can change while it runs.

    Messages:
    - cmd (in): a pair or dict with the keys train, freeze, freq (Hz), snapshots, interval, forgetting or react.
    - covariance (out): a PDU of N x N values, row by row, with noise_power, sources, snapshots and offset.

file_format: 1
