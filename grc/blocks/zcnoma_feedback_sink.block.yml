id: zcnoma_feedback_sink
label: Feedback Sink
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: address, label: Address, dtype: string, default: 'tcp://127.0.0.1:5601'}
- {id: bind, label: Connection, dtype: bool, default: 'False', options: ['False', 'True'], option_labels: [Connect, Bind]}
- {id: key_file, label: Key File, dtype: file_open, default: ''}

inputs:
- {domain: message, id: in}

asserts:
- ${ len(address) > 0 }

templates:
  imports: from gnuradio import zcnoma
  make: zcnoma.feedback_sink(${address}, ${bind}, ${key_file})

documentation: |-
  Publishes reports or commands to other hosts, over ZeroMQ.

  Bind on the Link Design block's host, with one port for reports and one for commands. All other nodes connect.

  Key File names a secret that all nodes share, such as the output of "openssl rand -hex 32". Forged and replayed messages are then dropped, and the console names a wrong key.
  Without one, anyone who reaches the port can steer the transmitters, so any address but loopback gets a warning.

file_format: 1
