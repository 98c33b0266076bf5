id: zcnoma_joint_demapper
label: Joint Demapper (D1)
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: h11, label: "True h11 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h11 is None else 'none' }"}
- {id: h21, label: "True h21 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h21 is None else 'none' }"}

inputs:
- {domain: stream, dtype: complex, label: z1}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: byte, label: S1, optional: true}
- {domain: stream, dtype: byte, label: S2, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ h11 != 0 }
- ${ h21 != 0 }
- ${ zcnoma.joint_demapper(design, h11, h21) is not None }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import gr
    from gnuradio import zcnoma
  # GNU Radio refuses an open output before a connected one.
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.joint_demapper(${design}, h11=${h11}, h21=${h21})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_char))
    zcnoma._grc.follow(self.${id}, {'design': ${design}, 'h11': ${h11}, 'h21': ${h21}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}, 'h11': lambda: ${h11}, 'h21': lambda: ${h21}})

documentation: |-
  Receiver D1: decides both users' symbols by exact maximum likelihood, whether their sum is nested, interleaved or rotated.

  Design: the ID of a Farey Design block, or a variable that holds zcnoma.design(...).
  True h11, h21: the channel's gains, where they differ from the design's. None follows the design.

file_format: 1
