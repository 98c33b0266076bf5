# One Pluto sends to two RTL-SDRs, a near and a far one: zcnoma run downlink.yml. See docs/bring-up.md.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
topology: downlink
fec: ldpc
reliable: yes

s1:                     # the one transmitter; it sends S2's stream too
  radio: iio
  device: ip:192.168.2.1
  qam: auto
  # gain: 60 dB         # 0 to 89, which is full power; nothing transmits without it
d1:                     # near
  radio: soapy
  device: driver=rtlsdr,serial=00000001
  gain: 20 dB           # 0 to 49.6
d2:                     # far
  radio: soapy
  device: driver=rtlsdr,serial=00000002
  gain: 20 dB
