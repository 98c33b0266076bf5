id: zcnoma_file_saver
label: File Saver
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: ''}
- {id: resume, label: Resume, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: ['No', 'Yes'], hide: part}

inputs:
- {domain: message, id: packets}

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.file_saver(${path}, bool(${resume}))

documentation: |-
  Rebuilds the file that a Packet Source sends.

  The data go to FILE.partial, which becomes FILE only when it is whole and its CRC matches. Neither may exist beforehand, unless you choose Resume: then what they hold must agree with the packets. Empty saves nothing.

file_format: 1
