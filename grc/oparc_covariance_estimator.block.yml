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
    dtype: int
    default: '4096'
    hide: part
-   id: interval
    label: Interval
    dtype: int
    default: '65536'
    hide: part
-   id: forgetting
    label: Forgetting factor
    dtype: real
    default: '0'
    hide: part
-   id: forward_backward
    label: Forward-backward
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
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

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: cmd
    optional: true

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(array) ** 2 }
    multiplicity: ${ int(bool(vectors)) }
    hide: ${ not vectors }
-   domain: message
    id: covariance
    optional: true

asserts:
- ${ len(array) >= 2 }
- ${ 1 <= snapshots <= 2**24 }
- ${ interval >= snapshots }
- ${ 0 <= forgetting <= 1 }
- ${ buffer_size is None or buffer_size >= 1 }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.covariance_estimator(
            ${array}, ${snapshots}, ${interval}, forgetting=${forgetting},
            forward_backward=${forward_backward}, gated=${gated}, vectors=${vectors},
            buffer=${buffer_size})
        self.${id}.set_train(${train})
        self.${id}.set_freeze(${freeze})
    callbacks:
    - set_array(${array})
    - set_train(${train})
    - set_freeze(${freeze})

documentation: |-
    Estimates the covariance, noise power and number of sources from N streams.

    Inputs: one complex stream for each element. Tags cmd, train and rx_freq act at their exact
    sample.
    Output (with Vector output): one vector of N x N values for each window, column by column,
    as gr-doa has it.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Snapshots, Interval: it learns from the first Snapshots samples of every Interval samples.
    - Forgetting factor: the weight, 0 to 1, that earlier windows keep at each update.
    - Forward-backward: average with the mirror image, which helps with a coherent reflection.
      The array must be symmetric about its centre.
    - Gated: learn only while Signal-free now, or a train tag or message, is true.
    - Freeze: stop estimating.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up.
      None is one Interval, kept within 32768 to 262144.

    Messages
    - cmd (in): a pair or dict with the keys train, freeze or freq (Hz).
    - covariance (out): a PDU of N x N values, row by row, with noise_power, sources, snapshots
      and offset.

file_format: 1
