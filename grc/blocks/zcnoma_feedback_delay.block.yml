id: zcnoma_feedback_delay
label: Feedback Delay
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: delay, label: Delay (samples), dtype: real, default: '20000'}
- {id: loss, label: Loss (0 to 1), dtype: real, default: '0'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: complex, label: clock}
- {domain: message, id: in}

outputs:
- {domain: message, id: out}

asserts:
- ${ 0 <= delay <= 1e7 }
- ${ 0 <= loss <= 1 }
- ${ zcnoma.feedback_delay(delay, loss, seed) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.feedback_delay(${delay}, ${loss}, ${seed})
    zcnoma._grc.follow(self.${id}, {'delay': ${delay}, 'loss': ${loss}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'delay': lambda: ${delay}, 'loss': lambda: ${loss}})

documentation: |-
  Delays messages and loses a fraction of them, like a slow network.

  Connect any sample stream to clock: the delay is in signal time, at any speed of emulation.

file_format: 1
