id: oparc_apply_weights
label: Apply Weights
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: weights
    label: Weights file
    dtype: file_open
    default: ''
    hide: ${ 'none' if weights else 'part' }
-   id: buffer_size
    label: Buffer (samples)
    dtype: int
    default: '32768'
    category: Advanced
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: beam
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ len(array) >= 2 }
- ${ buffer_size >= 1 }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.apply_weights(${array}, ${weights}, buffer=${buffer_size})
    callbacks:
    - set_weights(${weights})

documentation: |-
    Combines N streams with the newest weights: y = w^H x.

    Inputs: one complex stream for each element.
    Output: the beam. Each tag passes once.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Weights file: weights to start with, from 'oparc design -o'. With none it passes input 0
      until the first beam arrives.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up.

    Messages
    - beam (in): a PDU of N weights, from a Weight Solver or a beamformer. It applies on
      arrival.

file_format: 1
