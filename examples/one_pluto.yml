# One Pluto sends a downlink, and plays each receiver in turn. See docs/bring-up.md.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
topology: downlink
fec: ldpc
split: 0.2              # S1's share of the power
feedback: none

s1:
  radio: iio
  device: ip:192.168.2.1
  lo_offset: 0
  qam: 4
  # gain: 60 dB         # 0 to 89, which is full power; nothing transmits without it
d1: &receiver
  radio: iio
  device: ip:192.168.2.1
  lo_offset: 0
  gain: 30 dB           # 0 to 73
d2: *receiver
