id: zcnoma_pipe_source
label: Pipe Source
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: path, label: Pipe (- = stdin), dtype: file_open, default: ''}

inputs:
- {domain: message, id: status}

outputs:
- {domain: message, id: packets}

templates:
  imports: from gnuradio import zcnoma
  make: zcnoma.pipe_source(${path})

documentation: |-
  Feeds a transmitter from a named pipe, a file, or standard input (-). Connect the transmitter's status: the pipe is read no faster than it sends, so nothing is dropped.

  An empty packet marks the end, for Pipe Sink. For UDP, use the stock Socket PDU block.

file_format: 1
