id: zcnoma_d1_receiver
label: D1 Receiver
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

inputs:
- {domain: stream, dtype: complex, label: in}

outputs:
- {domain: message, id: s1, optional: true}
- {domain: message, id: s2, optional: true}
- {domain: message, id: reports, optional: true}
- {domain: message, id: status, optional: true}
- {domain: message, id: constellation, optional: true}
- {domain: message, id: symbols, optional: true}
- {domain: message, id: cancelled, optional: true}

templates:
  imports: from gnuradio import zcnoma
  make: zcnoma.d1_receiver()

documentation: |-
  Samples in, both users' packets out. It has no settings: the frames tell it all it needs.

  s1, s2: PDUs that passed their CRC.
  reports: for the Link Design block.
  status: lock, SNR, EVM, gains and packet counts. Connect it to a Link Monitor.
  constellation: for a constellation sink of type Complex Message.
  cancelled: the same with the LDPC code, once the first user is taken away.
  symbols: each payload's hard decisions, for counting errors.

file_format: 1
