id: zcnoma_transmit_guard
label: Transmit Guard
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0'}
- {id: gain, label: "Gain (dB, -1 = unset)", dtype: real, default: '-1'}

value: ${ frequency > 0 and gain != -1 }

templates:
  imports: from gnuradio import zcnoma
  var_make: |-
    self.${id} = ${id} = (${frequency}) > 0 and (${gain}) != -1
    if not ${id}:
        raise SystemExit("Nothing is sent until you set a frequency that you may use, and a gain.")

documentation: |-
  Ends the program before any radio is opened, unless the frequency is above 0 and the gain is set. A gain of -1 means that it is not; other gains below 0, as a LimeSDR has, pass.

file_format: 1
