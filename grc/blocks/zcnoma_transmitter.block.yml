id: zcnoma_transmitter
label: NOMA Transmitter
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: user, label: User, dtype: int, default: '1', options: ['1', '2'], option_labels: [S1, S2]}
- {id: qam, label: "QAM (or 'auto')", dtype: raw, default: '16'}
- {id: fec, label: FEC, dtype: string, default: none, options: [none, conv, ldpc], option_labels: [None, Convolutional 1/2, 5G LDPC]}
- {id: code_rate, label: Code Rate, dtype: real, default: 1/2, hide: "${ 'none' if fec == 'ldpc' and qam != 'auto' else 'all' }"}
- {id: scheme, label: Scheme, dtype: string, default: noma, options: [noma, tdma], option_labels: [NOMA, TDMA]}
- {id: reliable, label: Reliable (ARQ), dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes']}
- {id: harq, label: HARQ, dtype: bool, default: 'True', options: ['True', 'False'], option_labels: ['On', 'Off'], hide: "${ 'none' if reliable and qam == 'auto' else 'all' }"}
- {id: downlink, label: Downlink, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes'], hide: "${ 'none' if downlink else 'part' }"}
- {id: backoff_db, label: Back-off (dB), dtype: real, default: '15', hide: part}

inputs:
- {domain: message, id: packets}
- {domain: message, id: commands}

outputs:
- {domain: stream, dtype: complex, label: out}
- {domain: message, id: status, optional: true}
- {domain: message, id: symbols, optional: true}

asserts:
- ${ user in (1, 2) }
- ${ qam in (2, 4, 8, 16, 32, 64, 128, 256) or (qam == 'auto' and fec == 'ldpc') }
- ${ fec != 'ldpc' or 0.198 < code_rate < 0.918 }
- ${ 0 <= backoff_db <= 100 }
- ${ zcnoma.transmitter(user, qam, fec, scheme, backoff_db, code_rate if fec == 'ldpc' else 0.5, reliable, downlink, harq) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.transmitter(${user}, ${qam}, ${fec}, ${scheme}, ${backoff_db}, code_rate=(${code_rate}) if (${fec}) == 'ldpc' else 0.5, reliable=bool(${reliable}), downlink=bool(${downlink}), harq=bool(${harq}))
    zcnoma._grc.follow(self.${id}, {'backoff_db': ${backoff_db}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'backoff_db': lambda: ${backoff_db}})

documentation: |-
  S1 or S2: packets in, a continuous stream of OFDM frames out.

  packets: PDUs of bytes; up to 2048 each, or more where a frame holds more. Up to 1024 wait in a queue.
  commands: from the Link Design block. Until one allows it, frames hold the preamble alone.
  status: a dictionary per frame. Connect it to a Packet Source.
  symbols: each payload as sent, for counting errors.

  QAM: 2, 4, 8, ... 256. With the LDPC code also 'auto', in quotes: link adaptation then picks the MCS, which is the order and the code rate.
  Reliable: ARQ, which sends each packet again until its receivers have it. They deliver each once, and in order.
  HARQ: a reliable user whose QAM is 'auto' sends further parity of a failed block, and D1 cancels that block from old frames once it decodes. Both users need it on. Off is plain ARQ, which has less delay and, in fading, far less throughput.
  Downlink: set it on both users, and add their samples for one radio. They share one power limit.
  Code Rate: of the LDPC code, from 1/5 to 11/12. When both users have that code, D1 decodes one and cancels it.
  Back-off: the rms at full power, below the DAC's full scale of 1. TDMA keeps each user to its half of the frame; square the QAM order for the same rate.

file_format: 1
