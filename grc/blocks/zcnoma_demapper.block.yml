id: zcnoma_demapper
label: Demapper (D2)
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: h22, label: "True h22 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h22 is None else 'none' }"}

inputs:
- {domain: stream, dtype: complex, label: z2}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: byte, label: S2, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ h22 != 0 }
- ${ h22 is not None or design.h22 is not None }
- ${ zcnoma.demapper(design, h22) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.demapper(${design}, h22=${h22})
    zcnoma._grc.follow(self.${id}, {'design': ${design}, 'h22': ${h22}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}, 'h22': lambda: ${h22}})

documentation: |-
  Receiver D2: decides S2's symbols; in a downlink, from the sum.

  Design: the ID of a Farey Design block, or a variable that holds zcnoma.design(...).
  True h22: the channel's gain, where it differs from the design's. None follows the design.

file_format: 1
