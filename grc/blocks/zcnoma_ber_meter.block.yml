id: zcnoma_ber_meter
label: BER Meter
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: qam, label: QAM, dtype: raw, default: '16'}
- {id: window, label: Window (symbols), dtype: int, default: '100000'}
- {id: restart_on, label: Restart On, dtype: raw, default: '()', hide: part}

inputs:
- {domain: stream, dtype: byte, label: sent}
- {domain: stream, dtype: byte, label: got}

outputs:
- {domain: stream, dtype: float, label: BER, optional: true}

asserts:
- ${ not isinstance(qam, int) or qam in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ 10 <= window <= 2000000 }
- ${ zcnoma.ber_meter(qam, window) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.ber_meter(${qam}, ${window})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    restart(lambda: ${restart_on})

documentation: |-
  The bit error rate between two symbol streams over the last Window symbols, ten times per window.

  Restart On: variables, such as (snr, h21). When one changes, the meter forgets all symbols so far, and puts out NaN for some 33,000 that may be under way.

  For unpacked bits, set QAM to 2.

file_format: 1
