id: zcnoma_packet_source
label: Packet Source
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: path, label: File (empty = random), dtype: file_open, default: ''}
- {id: repeat, label: Repeat, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes']}

inputs:
- {domain: message, id: status}

outputs:
- {domain: message, id: packets}

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.packet_source(${path}, bool(${repeat}))

documentation: |-
  Feeds a transmitter as fast as it sends. Connect the transmitter's status output to this block.

  File: sent in packets that a File Saver rebuilds. Empty sends random packets without end.
  Repeat: send the file over and over, so that later rounds fill the gaps.

file_format: 1
