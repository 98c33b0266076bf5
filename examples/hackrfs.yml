# Two HackRFs send, and two RTL-SDRs receive: zcnoma run hackrfs.yml. See docs/bring-up.md.
version: 1

# frequency: 915 MHz    # one that you may use; nothing transmits without it
sample_rate: 1 MS/s
clock: free
fec: conv

s1:
  radio: soapy
  device: driver=hackrf,serial=FIRST
  qam: 4
  # gain: 20 dB         # 0 to 61, with the amplifier on above 23; nothing transmits without it
s2:
  radio: soapy
  device: driver=hackrf,serial=SECOND
  qam: 4
  # gain: 20 dB
d1:
  radio: soapy
  device: driver=rtlsdr,serial=00000001
  gain: 20 dB           # 0 to 49.6
d2:
  radio: soapy
  device: driver=rtlsdr,serial=00000002
  gain: 20 dB
