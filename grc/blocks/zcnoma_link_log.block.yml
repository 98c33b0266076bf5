id: zcnoma_link_log
label: Link Log
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: ''}
- {id: sample_rate, label: Sample Rate (S/s), dtype: real, default: samp_rate}
- {id: gains, label: Gains, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes']}

inputs:
- {domain: message, id: status}

asserts:
- ${ sample_rate > 0 }
- ${ zcnoma.link_log(None, sample_rate) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.link_log(${path}, ${sample_rate}, bool(${gains}))

documentation: |-
  Writes a CSV record for each frame and stream: time, SNR, EVM, order, code rate, scale and outcome. Connect the status of one receiver, or of both.

  The file must not exist. Empty writes nothing. Gains adds each subcarrier's complex gain.

file_format: 1
