# Two Plutos, one for S1 and D1, and one for S2 and D2: zcnoma run plutos.yml. See docs/bring-up.md.
# "lo_offset: 0" keeps them at 1 MS/s, as USB 2.0 cannot carry 4 MS/s both ways.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
sample_rate: 1 MS/s
clock: free
fec: conv

s1:
  radio: iio
  device: ip:192.168.2.1
  lo_offset: 0
  qam: 4
  # gain: 60 dB         # 0 to 89, which is full power; nothing transmits without it
d1:
  radio: iio
  device: ip:192.168.2.1
  lo_offset: 0
  gain: 30 dB           # 0 to 73
s2:
  radio: iio
  device: ip:192.168.3.1
  lo_offset: 0
  qam: 4
  # gain: 60 dB
d2:
  radio: iio
  device: ip:192.168.3.1
  lo_offset: 0
  gain: 30 dB
