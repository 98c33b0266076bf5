version: 1
frequency: 433.92 MHz
topology: downlink
split: 0.25
qam: auto
fec: ldpc
code_rate: 2/3
reliable: yes
weight: 2
s1: {radio: soapy, device: driver=plutosdr, gain: 60, ppm: -3.5, stream_args: bufflen=4096, send: "udp://5001"}
s2: {qam: 16, code_rate: 3/4, send: "-"}
d1: {radio: zmq, address: 6003, receive1: "udp://6001", log: d1.csv, log_gains: yes}
d2: {radio: zmq, address: 6004, receive2: "-"}
