title: gr-zcnoma
version: 1.1.0
brief: Non-orthogonal multiple access on the Z-channel, from the closed-form design to a packet link
tags: [sdr, noma, ofdm, qam, multiple access]
author: [The gr-zcnoma maintainers]
copyright_owner: [The gr-zcnoma maintainers]
license: GPL-3.0-or-later
gr_supported_version: ['3.10']
dependencies: [gnuradio, pybind11, numpy, scipy, pyyaml, pyzmq, matplotlib, tqdm, cloudpickle]
description: |-
  Two transmitters share one frequency, and their QAM constellations are scaled so that the sum
  stays decodable. The module has the design, exact maximum-likelihood and soft demappers, BER
  studies, and an OFDM packet link with feedback for UHD, SoapySDR and emulated radios.
