version: 1
frequency: 915 MHz
clock: free
qam: auto
reliable: yes
harq: off
feedback: {reports: 5701, commands: 5702, key_file: feedback.key}
s1: {radio: iio, device: 'ip:127.0.0.1', gain: 60, ppm: -3}
d1: {radio: iio, device: 'ip:127.0.0.1', threads: 2}
