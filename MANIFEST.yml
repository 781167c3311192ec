title: gr-oparc
version: 0.1.0
brief: Adaptive beamforming with precise control of the pattern
tags: [beamforming, antenna array, interference cancellation, direction finding, calibration]
author: [The gr-oparc developers]
copyright_owner: [The gr-oparc developers]
license: GPL-3.0-or-later
gr_supported_version: [v3.10]
dependencies: [gnuradio (>= 3.10), numpy, scipy, sigmf, matplotlib, pyqtgraph]
description: |-
  Python blocks for coherent multichannel receivers. They keep one direction, cancel
  interference, and hold the response at other angles or under a sidelobe mask while adapting.
  Calibration, direction finding, an array simulator and a live pattern display come with them.
