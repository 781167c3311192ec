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
# GRC shows why a type did not evaluate, but not why an assertion failed. It must be the last field.
# A block's own imports arrive only after its first evaluation.
-   id: check
    label: Check
    dtype: ${ 'oparc_fields' in dir() and oparc_fields.check_apply_weights(vars()) or 'raw' }
    default: 'None'
    hide: all

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ (array if 0 < array <= 2048 else 1) if isinstance(array, int) else len(array) }
-   domain: message
    id: beam
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 1 <= buffer_size <= 2**22 }

templates:
    imports: |-
        from gnuradio import oparc
        from gnuradio.oparc.blocks import fields as oparc_fields
    make: |-
        oparc.apply_weights(${array}, ${weights}, buffer=${buffer_size})
    callbacks:
    - set_weights(${weights})

documentation: |-
    Combines N streams with the newest weights: y = w^H x.

    Inputs: one complex stream for each element.
    Output: the beam. Each tag passes once.

    The block checks its fields, and turns red with the cause. With many channels, right-click it and choose More > Toggle Sink Bus, and Toggle Source Bus on the block before it, to wire them all with one line. GRC loses that line when the file is opened again, so draw it anew.

    Parameters:
    - Array: the ID of an OPARC Array variable, or a number of channels. It sets the number of ports.
    - Weights file: weights to start with, from 'oparc design -o'. It can change while the flowgraph runs. With none it passes input 0 until the first beam arrives.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up.

    Messages:
    - beam (in): a PDU of N weights, from a Weight Solver or a beamformer. It applies on arrival.

file_format: 1
