id: zcnoma_d2_receiver
label: D2 Receiver
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: radio_rate, label: "Radio Rate (S/s, 0 = none)", dtype: real, default: '0', hide: "${ 'none' if radio_rate else 'part' }"}
- {id: threads, label: Threads (0 = auto), dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: complex, label: in}

outputs:
- {domain: message, id: s2, optional: true}
- {domain: message, id: reports, optional: true}
- {domain: message, id: status, optional: true}
- {domain: message, id: constellation, optional: true}
- {domain: message, id: symbols, optional: true}

asserts:
- ${ 0 <= radio_rate <= 1e12 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.d2_receiver(${threads}, ${radio_rate})

documentation: |-
  Samples in, S2's packets out. It does the CFO correction and the channel estimation, and reads the MCS from each frame's header.

  Radio Rate: the sample rate, if a radio feeds this block. While the host cannot keep up, the LDPC decoders then give up sooner, and the block says so. Leave it at 0 for a file or the emulator.
  Threads: how many share the work. The results do not depend on it.

  s2: PDUs that passed their CRC.
  reports: for the Link Design block.
  status: lock, SNR, EVM, gains and packet counts. Connect it to a Link Monitor.
  constellation: for a constellation sink of type Complex Message.
  symbols: each payload's hard decisions, for counting errors.

file_format: 1
