id: zcnoma_radio_source
label: Radio Source
category: '[Z-Channel NOMA]/Packet Link'
flags: [python, throttle]

parameters:
- {id: radio, label: Driver, dtype: string, default: uhd, options: [uhd, soapy, iio], option_labels: [UHD, SoapySDR, Pluto (IIO)]}
- {id: device, label: Device, dtype: string, default: ''}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 915e6}
- {id: gain, label: Gain (dB), dtype: real, default: '30'}
- {id: sample_rate, label: Sample Rate (S/s), dtype: real, default: 1e6}
- {id: channels, label: Channels, dtype: int_vector, default: '[0]', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: clock_source, label: Clock Source, dtype: string, default: '', hide: part}
- {id: time_source, label: Time Source, dtype: string, default: '', hide: part}
- {id: lo_offset, label: "LO Offset (Hz, None = auto)", dtype: raw, default: None, hide: part}
- {id: ppm, label: CFO Correction (ppm), dtype: real, default: '0', hide: part}
- {id: stream_args, label: Stream Arguments, dtype: string, default: '', hide: part}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ len(channels) }'}

asserts:
- ${ len(channels) > 0 }
- ${ 1e4 <= sample_rate <= 1e9 }
- ${ radio in ('uhd', 'soapy', 'iio') }
- ${ len(set(channels)) == len(channels) and 0 <= min(channels) <= max(channels) <= 999 }
- ${ frequency == 0 or 1e6 <= frequency <= 1e11 }
- ${ -100 <= gain <= 150 }
- ${ lo_offset is None or -1e9 <= lo_offset <= 1e9 }
- ${ abs(ppm) <= zcnoma.testbed.description.MOST_PPM }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.radio_source(${radio}, ${device}, ${frequency}, ${gain}, ${sample_rate}, ${channels},
        ${antenna}, ${clock_source}, ${time_source}, ${lo_offset}, ${ppm}, ${stream_args})
    zcnoma._grc.follow(self.${id}, {'frequency': ${frequency}, 'gain': ${gain}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'frequency': lambda: ${frequency}, 'gain': lambda: ${gain}})

documentation: |-
  Receives on a USRP, a Pluto or a SoapySDR radio, with offset tuning. The fields are the keys of the testbed file.

  Each setting is checked against the radio's ranges and read back. An empty field, or None, takes the radio's default.
  With Pluto (IIO), Device must name the radio, such as ip:192.168.2.1.
  If the radio fails to start, or passes no samples for 5 s, the program ends with the cause.

file_format: 1
