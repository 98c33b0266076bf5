id: zcnoma_z_channel
label: Z-Channel
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- id: topology
  label: Topology
  dtype: string
  default: z
  options: [z, uplink, downlink]
  option_labels: [Z-channel, Uplink, Downlink]
  hide: ${ 'part' if topology == 'z' else 'none' }
- {id: h11, label: h11 (S1 to D1), dtype: raw, default: '1'}
- {id: h21, label: h21 (S2 to D1), dtype: raw, default: '0.5', hide: "${ 'all' if topology == 'downlink' else 'none' }"}
- {id: h22, label: h22 (S2 to D2), dtype: raw, default: '1', hide: "${ 'all' if topology == 'uplink' else 'none' }"}
- {id: noise_power, label: Noise Power (linear), dtype: raw, default: '0.001'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- id: block_length
  label: Fading Block
  dtype: int
  default: '0'
  hide: ${ 'none' if block_length else 'part' }
- id: variances
  label: Variances
  dtype: real_vector
  default: (1, 1, 1)
  hide: ${ 'none' if block_length else 'part' }

inputs:
- {domain: stream, dtype: complex, label: x1}
- {domain: stream, dtype: complex, label: x2, hide: "${ topology == 'downlink' }"}

outputs:
- {domain: stream, dtype: complex, label: z1, optional: true}
- {domain: stream, dtype: complex, label: z2, optional: true, hide: "${ topology == 'uplink' }"}
- {domain: message, id: csi, optional: true}

asserts:
- ${ h11 != 0 }
- ${ topology == 'downlink' or h21 not in (0, None) }
- ${ topology == 'uplink' or h22 != 0 }
- ${ (min(noise_power) if hasattr(noise_power, '__len__') else noise_power) >= 0 }
- ${ seed >= 0 }
- ${ block_length >= 0 }
- ${ list(variances) == [1, 1, 1] or len(variances) == (3 if topology == 'z' else 2) and min(variances) > 0 }
- ${ zcnoma.z_channel(h11, None if topology == 'downlink' else h21, None if topology == 'uplink' else h22, noise_power, seed, block_length, variances, topology) is not None }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import gr
    from gnuradio import zcnoma
  # GNU Radio refuses an open output before a connected one.
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.z_channel(${h11}, None if (${topology}) == 'downlink' else ${h21}, None if (${topology}) == 'uplink' else ${h22}, noise_power=${noise_power}, seed=${seed}, block_length=${block_length}, variances=${variances}, topology=${topology})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_gr_complex))
    zcnoma._grc.follow(self.${id}, {'h11': ${h11}, 'h21': ${h21}, 'h22': ${h22}, 'noise_power': ${noise_power}, 'variances': ${variances}}, ${topology})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'h11': lambda: ${h11}, 'h21': lambda: ${h21}, 'h22': lambda: ${h22}, 'noise_power': lambda: ${noise_power}, 'variances': lambda: ${variances}})

documentation: |-
  z1 = h11 x1 + h21 x2 + noise, and z2 = h22 x2 + noise.

  Topology: an uplink has no z2. A downlink has one input, the sum of both mappers, which reaches D1 through h11 and D2 through h22.
  Gains: complex, such as 0.5, -1+2j or '1+2i'. None for h11 or h22 leaves that link out.
  Noise Power: E|n|^2, which is 10**(-snr/10); one number, or a pair for (D1, D2).
  Seed: noise and fading depend on it alone; 0 is a seed like any other.
  Fading Block: 0 for fixed gains. Otherwise each gain is multiplied by a Rayleigh factor of the given variance, one for each gain, drawn anew after this many samples.

  csi: the gains, reported ahead of time. Connect it to the Farey Design block, and keep one sample per symbol from the mappers to the demappers.

file_format: 1
