id: oparc_calibrator
label: Calibrator
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: direction
    label: Reference (deg)
    dtype: raw
    default: 'None'
-   id: snapshots
    label: Snapshots
    dtype: int
    default: '16384'
    hide: part
-   id: max_delay
    label: Max delay (samples)
    dtype: int
    default: '1024'
    hide: part
-   id: at_start
    label: Measure at start
    dtype: enum
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: ['Unless loaded', 'Yes', 'No']
    hide: part
-   id: load
    label: Load from
    dtype: file_open
    default: ''
    hide: ${ 'none' if load else 'part' }
-   id: save
    label: Save to
    dtype: file_save
    default: ''
    hide: ${ 'none' if save else 'part' }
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
    id: calibrate
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: calibration
    optional: true

asserts:
- ${ len(array) >= 2 }
- ${ snapshots >= 256 }
- ${ 0 <= max_delay <= 65536 }
- ${ buffer_size >= 1 }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.calibrator(
            ${array}, ${direction}, ${snapshots}, max_delay=${max_delay},
            load=${load}, save=${save}, at_start=${at_start}, buffer=${buffer_size})
    callbacks:
    - set_array(${array})
    - set_direction(${direction})
    - set_load(${load})
    - set_save(${save})

documentation: |-
    Measures each channel's gain, phase and delay from a reference, and corrects them. Most
    radios start with new phases, so calibrate after each start and each retune. A reference
    that is too weak is refused, and the last calibration stays.

    Inputs: one complex stream for each element. A calibrate tag starts a measurement at its
    sample.
    Outputs: the same streams, corrected.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Reference: None for noise or a tone wired to all channels, or the direction of a
      transmitter in degrees.
    - Snapshots: how many samples of the reference to use.
    - Max delay: the largest lag between channels to look for. A tone shows none.
    - Measure at start: take the first samples as the reference.
    - Load from: a saved calibration, a typed table, or gr-doa's antenna or phase file.
    - Save to: where each new calibration is written.
    - Buffer: samples a call. Smaller is slower, with less queued when the flowgraph backs up.

    Messages
    - calibrate (in): any message measures again, on the next samples.
    - calibration (out): a PDU of the gains, with ok, gain_db, phase_deg, delay, snr_db and
      phase_error_deg; or with ok false and error.

file_format: 1
