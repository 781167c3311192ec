id: oparc_array_simulator
label: Array Simulator
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: directions
    label: Directions (deg)
    dtype: raw
    default: '[0]'
-   id: noise_power
    label: Noise power
    dtype: real
    default: '1'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: gain_error_db
    label: Gain error (dB)
    dtype: real
    default: '0'
    category: Channels
    hide: ${ 'none' if gain_error_db else 'part' }
-   id: phase_error
    label: Phase error (deg)
    dtype: real
    default: '0'
    category: Channels
    hide: ${ 'none' if phase_error else 'part' }
-   id: gains
    label: Gains
    dtype: raw
    default: 'None'
    category: Channels
    hide: part
-   id: delays
    label: Delays (samples)
    dtype: raw
    default: 'None'
    category: Channels
    hide: ${ 'none' if delays is not None else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(directions) }
-   domain: message
    id: directions
    optional: true
-   domain: message
    id: cmd
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }

asserts:
- ${ len(array) >= 2 }
- ${ len(directions) >= 1 }
- ${ noise_power >= 0 }
- ${ seed >= 0 }
- ${ gain_error_db >= 0 }
- ${ phase_error >= 0 }
- ${ gains is None or len(gains) == len(array) }
- ${ delays is None or len(delays) == len(array) }

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.array_simulator(
            ${array}, ${directions}, ${noise_power}, ${seed},
            gain_error_db=${gain_error_db}, phase_error=${phase_error},
            gains=${gains}, delays=${delays})
    callbacks:
    - set_array(${array})
    - set_directions(${directions})
    - set_noise_power(${noise_power})

documentation: |-
    Simulates plane waves on an array, with seeded white noise and imperfect channels.

    Inputs: one complex stream for each source.
    Outputs: one complex stream for each element.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Directions: a list with an azimuth or (azimuth, elevation) in degrees for each source.
      None is a reference wired to every channel.
    - Noise power: for each element, as a plain power. A source of amplitude 1 has a power of 1.
    - Seed: of the noise and of the random errors.
    - Gain error, Phase error: standard deviations of each channel's fixed random error.
    - Gains, Delays: each channel's complex gain and lag in whole samples, or None.

    Messages
    - directions (in): all the sources' directions, bare or as the value of a pair.
    - cmd (in): a pair or dict with the keys directions, direction0, direction1, ...,
      noise_power or freq (Hz).

file_format: 1
