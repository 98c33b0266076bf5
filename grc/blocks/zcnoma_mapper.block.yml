id: zcnoma_mapper
label: NOMA Mapper
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: user, label: User, dtype: int, default: '1', options: ['1', '2'], option_labels: [S1, S2]}

inputs:
- {domain: stream, dtype: byte}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: complex, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ user in (1, 2) }
- ${ zcnoma.mapper(design, user) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.mapper(${design}, ${user})
    zcnoma._grc.follow(self.${id}, {'design': ${design}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}})

documentation: |-
  Maps one transmitter's symbols to scaled, pre-rotated points.

  Design: the ID of a Farey Design block, or a variable that holds zcnoma.design(...).

  Input: one symbol per byte, which for QAM is Gray-coded on I (high bits) and Q (low bits). Bits above the symbol's own are ignored.
  Leave the design port open: the Design field already follows the design block. The port is for design messages from another program.

file_format: 1
