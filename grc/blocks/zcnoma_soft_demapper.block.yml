id: zcnoma_soft_demapper
label: Soft Demapper (D2)
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: noise_power, label: Noise Power (linear), dtype: real, default: '0.001'}
- {id: h22, label: "True h22 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h22 is None else 'none' }"}
- id: method
  label: Method
  dtype: string
  default: maxlog
  options: [maxlog, exact]
  option_labels: [Max-log, Exact]

inputs:
- {domain: stream, dtype: complex, label: z2}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: float, label: S2, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ noise_power > 0 }
- ${ h22 != 0 }
- ${ h22 is not None or design.h22 is not None }
- ${ method in ('maxlog', 'exact') }
- ${ zcnoma.soft_demapper(design, noise_power, h22, method) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.soft_demapper(${design}, ${noise_power}, h22=${h22}, method=${method})
    zcnoma._grc.follow(self.${id}, {'design': ${design}, 'noise_power': ${noise_power}, 'h22': ${h22}, 'method': ${method}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}, 'noise_power': lambda: ${noise_power}, 'h22': lambda: ${h22}, 'method': lambda: ${method}})

documentation: |-
  Receiver D2 with soft output: ln P(1)/P(0) for each of S2's bits, most significant first, as GNU Radio's FEC decoders expect.

  Design: the ID of a Farey Design block, or a variable that holds zcnoma.design(...).
  Noise Power: E|n|^2 at D2.
  True h22: the channel's gain, where it differs from the design's. None follows the design.
  Method: max-log uses the nearest points; exact sums over all of them.

file_format: 1
