id: zcnoma_link_monitor
label: Link Monitor
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: stream, label: Stream, dtype: string, default: s1_d1, options: [s1_d1, s2_d1, s2_d2], option_labels: [S1 at D1, S2 at D1, S2 at D2]}

inputs:
- {domain: message, id: status}

outputs:
- {domain: stream, dtype: float, label: SNR, optional: true}
- {domain: stream, dtype: float, label: EVM, optional: true}
- {domain: stream, dtype: float, label: packets, optional: true}
- {domain: stream, dtype: float, label: lost, optional: true}
- {domain: message, id: gains, optional: true}

asserts:
- ${ stream in ('s1_d1', 's2_d1', 's2_d2') }

templates:
  imports: |-
    from gnuradio import blocks
    from gnuradio import gr
    from gnuradio import zcnoma
  # GNU Radio refuses an open output before a connected one.
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.link_monitor(${stream})
    self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_float))
    self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_float))
    self.connect((self.${id}, 2), blocks.null_sink(gr.sizeof_float))

documentation: |-
  Turns a receiver's status into values for a number sink: SNR in dB (0 without lock), EVM in %, packets, and lost packets.

  gains: each subcarrier's gain in dB, for a time sink of type Float Message.

file_format: 1
