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
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: ${ 'part' if noise_power or gain_error_db or phase_error else 'all' }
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
-   id: dc_offsets
    label: DC offsets
    dtype: raw
    default: 'None'
    category: Channels
    hide: part
-   id: passband
    label: Passband
    dtype: raw
    default: 'None'
    category: Channels
    hide: ${ 'part' if passband is None else 'none' }
# GRC shows why a type did not evaluate, but not why an assertion failed. It must be the last field.
-   id: check
    label: Check
    dtype: ${ 'oparc' in dir() and oparc.array_simulator.check_fields(vars()) or 'raw' }
    default: 'None'
    hide: all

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

templates:
    imports: from gnuradio import oparc
    make: |-
        oparc.array_simulator(
            ${array}, ${directions}, ${noise_power}, ${seed},
            gain_error_db=${gain_error_db}, phase_error=${phase_error},
            gains=${gains}, delays=${delays}, dc_offsets=${dc_offsets},
            sample_rate=${sample_rate}, passband=${passband})
    callbacks:
    - set_array(${array})
    - set_sample_rate(${sample_rate})
    - set_directions(${directions})
    - set_noise_power(${noise_power})
    - set_seed(${seed})
    - set_gain_error_db(${gain_error_db})
    - set_phase_error(${phase_error})
    - set_gains(${gains})
    - set_delays(${delays})
    - set_dc_offsets(${dc_offsets})
    - set_passband(${passband})

documentation: |-
    Simulates sources on an array, with seeded white noise and imperfect channels. Every field can change while it runs, but not the numbers of sources and elements.

    Inputs: one complex stream for each source.
    Outputs: one complex stream for each element. If any delay is not a whole number of samples, sources and tags come 32 samples late, plus the time that a wave takes to cross the array.

    The block checks its fields, and turns red with the cause. With many channels, right-click it and choose More > Toggle Source Bus, to wire them all with one line. GRC loses that line when the file is opened again, so draw it anew.

    Parameters
    - Array: the ID of an OPARC Array variable. It sets the number of ports.
    - Directions: a list with an entry for each source: an azimuth or (azimuth, elevation) in degrees, None for a reference wired to every channel, or an Emitter as below.
    - Noise power: for each element, as a plain power. A source of amplitude 1 has a power of 1.
    - Sample rate: with it, a wave takes its true time to cross an array in metres, so that a wide source squints. With None, every frequency steers alike, and frequencies are in cycles a sample.
    - Seed: of the noise and of the random errors.
    - Gain error, Phase error: standard deviations of each channel's fixed random error.
    - Gains, Delays, DC offsets: each channel's complex gain, lag in samples (whole or not) and complex offset, or None.
    - Passband: the width in Hz to which the receiver filters signals and noise, or None.

    Emitters (times are in samples, and the options combine)
    - Blinks or pulses: oparc.Emitter(-40, on=9000, period=36000, start=0)
    - Hops: oparc.Emitter(-40, hop=[35, -55], every=30000)
    - Moves there and back: oparc.Emitter(-50, move=[-30], every=500000)
    - Has an echo of -3 dB, 0.3 samples late: oparc.Emitter(40, echoes=[(-70, -3, 0.3)])
    - Fills a band: oparc.Emitter(20, centre=250e3, width=40e3)
    - Is near, in the array's unit: oparc.Emitter(20, distance=5)

    Messages
    - directions (in): all the sources' directions, bare or as the value of a pair. An Emitter keeps its other settings.
    - cmd (in): a pair or dict with the keys directions, direction0, direction1, ..., noise_power or freq (Hz).

file_format: 1
