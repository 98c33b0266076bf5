id: zcnoma_joint_decoder
label: Joint LDPC Decoder (D1)
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: design, label: Design, dtype: raw, default: zcnoma_farey_design_0}
- {id: noise_power, label: Noise Power (linear), dtype: real, default: '0.1'}
- {id: k, label: Message Bits (k), dtype: raw, default: '4224'}
- {id: n, label: Code Bits (n), dtype: raw, default: '8448'}
- {id: h11, label: "True h11 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h11 is None else 'none' }"}
- {id: h21, label: "True h21 (None = design's)", dtype: raw, default: None, hide: "${ 'part' if h21 is None else 'none' }"}

inputs:
- {domain: stream, dtype: complex, label: z1}
- {domain: message, id: design, label: design (optional), optional: true}

outputs:
- {domain: stream, dtype: byte, label: S1, optional: true}
- {domain: stream, dtype: byte, label: S2, optional: true}
- {domain: stream, dtype: complex, label: rest, optional: true}

asserts:
- ${ isinstance(design, (zcnoma.Design, zcnoma.farey_design)) and design.w1.ndim == 1 }
- ${ noise_power > 0 }
- ${ h11 != 0 }
- ${ h21 != 0 }
- ${ zcnoma.joint_decoder(design, noise_power, k, n, h11, h21) is not None }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import gr
    from gnuradio import zcnoma
  # GNU Radio refuses an open output before a connected one.
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.joint_decoder(${design}, ${noise_power}, ${k}, ${n}, h11=${h11}, h21=${h21})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_char))
    self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_char))
    zcnoma._grc.follow(self.${id}, {'design': ${design}, 'noise_power': ${noise_power}, 'h11': ${h11}, 'h21': ${h21}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'design': lambda: ${design}, 'noise_power': lambda: ${noise_power}, 'h11': lambda: ${h11}, 'h21': lambda: ${h21}})

documentation: |-
  Receiver D1 for two users with the 5G LDPC code. It decodes whichever it can, cancels that user, and decodes the other. Give the design the criterion for the highest rate.

  k, n: those of the users' 5G LDPC encoders; each one size, or a pair for (S1, S2). Pack each user's code bits into symbols with Pack K Bits.
  S1, S2: message bits, one to a byte.
  rest: z1 less the user that was cancelled first.

  The flowgraph cancellation.grc shows it at work.

file_format: 1
