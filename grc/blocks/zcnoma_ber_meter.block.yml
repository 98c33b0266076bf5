id: zcnoma_ber_meter
label: BER Meter
category: '[Z-Channel NOMA]'
flags: [python]

parameters:
- {id: qam, label: QAM, dtype: raw, default: '16'}
- {id: window, label: Window, dtype: int, default: '100000'}
- {id: restart_on, label: Restart On, dtype: raw, default: '()', hide: part}

inputs:
- {domain: stream, dtype: byte, label: sent}
- {domain: stream, dtype: byte, label: got}

outputs:
- {domain: stream, dtype: float, label: BER, optional: true}

asserts:
- ${ not isinstance(qam, int) or qam in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ 10 <= window <= 2000000 }

templates:
  imports: from gnuradio import zcnoma
  make: zcnoma.ber_meter(${qam}, ${window})
  callbacks:
  - restart(${restart_on})

documentation: |-
  The bit error rate between two symbol streams over the last Window symbols, ten times per window.

  Restart On: variables, such as (snr, h21). When one changes, the meter forgets all symbols so far, and puts out NaN for some 33,000 that may be under way.

  For unpacked bits, set QAM to 2.

file_format: 1
