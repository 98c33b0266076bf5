id: zcnoma_pipe_sink
label: Pipe Sink
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: path, label: Pipe (- = stdout), dtype: file_save, default: ''}

inputs:
- {domain: message, id: packets}

templates:
  imports: from gnuradio import zcnoma
  make: zcnoma.pipe_sink(${path})

documentation: |-
  Writes what a Pipe Source sends to a named pipe, a new file, or standard output (-), and closes it at the end.

  Up to 16 MB wait for a slow reader; packets beyond that are dropped. For UDP, use the stock Socket PDU block.

file_format: 1
