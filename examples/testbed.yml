# A cabled testbed: one two-channel USRP sends, and another receives. See docs/testbed.md.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
sample_rate: 1 MS/s
clock: shared           # or free, for transmitters with their own oscillators
fec: conv

feedback:               # D1's host binds both, and the other nodes connect
  reports: tcp://127.0.0.1:5601
  commands: tcp://127.0.0.1:5602
  # key_file: feedback.key  # for any other address; make it with: openssl rand -hex 32

s1:
  radio: uhd
  device: serial=SENDER
  channel: 0
  qam: 16
  # gain: 10 dB         # nothing transmits without it
s2:
  radio: uhd
  device: serial=SENDER
  channel: 1
  qam: 16
  # gain: 10 dB
d1:
  radio: uhd
  device: serial=RECEIVER
  channel: 0
  antenna: RX2
  gain: 15 dB
d2:
  radio: uhd
  device: serial=RECEIVER
  channel: 1
  antenna: RX2
  gain: 15 dB
