# One B210 is all four nodes: zcnoma run b210.yml. See docs/bring-up.md.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
sample_rate: 1 MS/s
clock: shared
fec: conv

s1:                     # RF A, TX/RX
  radio: uhd
  device: type=b200
  channel: 0
  # gain: 50 dB         # 0 to 89.75; nothing transmits without it
s2:                     # RF B, TX/RX
  radio: uhd
  device: type=b200
  channel: 1
  # gain: 50 dB
d1:                     # RF A, RX2
  radio: uhd
  device: type=b200
  channel: 0
  gain: 30 dB           # 0 to 76
d2:                     # RF B, RX2
  radio: uhd
  device: type=b200
  channel: 1
  gain: 30 dB
