id: oparc_pattern_sink
label: Pattern Sink
category: '[OPARC]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: 'oparc.Array.ula(4)'
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: polar
    label: View
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Cartesian', 'Polar']
-   id: floor_db
    label: Floor (dB)
    dtype: real
    default: '-70'
    hide: part
-   id: rate
    label: Updates a second
    dtype: real
    default: '20'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: beam

outputs:
-   domain: message
    id: cmd
    optional: true

asserts:
- ${ len(array) >= 2 }
- ${ -200 <= floor_db <= -10 }
- ${ 0.1 <= rate <= 100 }

templates:
    imports: from gnuradio import oparc
    make: |-
        <%
            win = 'self._%s_win' % id
        %>\
        oparc.pattern_sink(${array}, ${title}, polar=${polar}, floor_db=${floor_db}, rate=${rate})
        ${win} = self.${id}.qwidget()
        ${gui_hint() % win}
    callbacks:
    - set_array(${array})

documentation: |-
    Shows the live pattern at the look's elevation, with the mask (red), the look direction
    (green) and the constraints (orange). It needs QT GUI generation, and has no stream inputs
    or outputs.

    Parameters
    - Array: the ID of the OPARC Array variable that the beamformer uses.
    - Title: text above the plot.
    - View: Cartesian or polar.
    - Floor: the lowest level drawn, in dB relative to the look.
    - Updates a second: the most often that it redraws.
    - GUI Hint: its place in the window, as for the stock QT GUI blocks.

    Messages
    - beam (in): from a beamformer or a Weight Solver.
    - cmd (out): connect it back to that block's cmd port. Dragging the look or a constraint
      then moves it; dragging a constraint up or down changes its level.

file_format: 1
