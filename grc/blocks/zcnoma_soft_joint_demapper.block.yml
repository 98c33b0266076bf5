id: zcnoma_soft_joint_demapper
label: Soft Joint Demapper (D1)
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: noise_power, label: Noise Power (linear), dtype: real, default: '0.001'}
- {id: h11, label: "True h11 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h11 is None else 'none' }"}
- {id: h21, label: "True h21 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h21 is None else 'none' }"}
- id: method
  label: Method
  dtype: string
  default: maxlog
  options: [maxlog, exact]
  option_labels: [Max-log, Exact]

inputs:
- {domain: stream, dtype: complex, label: z1}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: float, label: S1, optional: true}
- {domain: stream, dtype: float, label: S2, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ noise_power > 0 }
- ${ h11 != 0 }
- ${ h21 != 0 }
- ${ method in ('maxlog', 'exact') }
- ${ zcnoma.soft_joint_demapper(design, noise_power, h11, h21, method) is not None }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import gr
    from gnuradio import zcnoma
  # GNU Radio refuses an open output before a connected one.
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.soft_joint_demapper(${design}, ${noise_power}, h11=${h11}, h21=${h21}, method=${method})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_float))
    zcnoma._grc.follow(self.${id}, {'design': ${design}, 'noise_power': ${noise_power}, 'h11': ${h11}, 'h21': ${h21}, 'method': ${method}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}, 'noise_power': lambda: ${noise_power}, 'h11': lambda: ${h11}, 'h21': lambda: ${h21}, 'method': lambda: ${method}})

documentation: |-
  Receiver D1 with soft output: ln P(1)/P(0) for each bit of each user, most significant first, as GNU Radio's FEC decoders expect.

  Design: the ID of a Farey Design block, or a variable that holds zcnoma.design(...).
  Noise Power: E|n|^2 at D1.
  True h11, h21: the channel's gains, where they differ from the design's. None follows the design.
  Method: max-log uses the nearest points; exact sums over all of them.

  The flowgraph coded.grc shows how to scale the LLRs for the stock decoders.

file_format: 1
