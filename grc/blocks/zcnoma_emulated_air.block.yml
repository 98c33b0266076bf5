id: zcnoma_emulated_air
label: Emulated Radios
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: topology, label: Topology, dtype: string, default: z, options: [z, uplink, downlink], option_labels: [Z-channel, Uplink, Downlink], hide: part}
- {id: h11, label: h11 (S1 to D1), dtype: raw, default: '1'}
- {id: h21, label: h21 (S2 to D1), dtype: raw, default: '0.5', hide: "${ 'all' if topology == 'downlink' else 'none' }"}
- {id: h22, label: h22 (S2 to D2), dtype: raw, default: '1', hide: "${ 'all' if topology == 'uplink' else 'none' }"}
- {id: h12, label: "h12 (S1 to D2, or None)", dtype: raw, default: None, hide: "${ 'part' if h12 is None else 'none' }"}
- {id: noise_power, label: Noise Power (linear), dtype: raw, default: '1e-4'}
- {id: clock, label: Clock, dtype: string, default: shared, options: [shared, free], option_labels: [Shared, Free-running]}
- {id: ppm, label: "CFO (ppm: S1, S2, D1, D2)", dtype: real_vector, default: '(8, -11, 12, -17)'}
- {id: delays, label: Delays (samples), dtype: real_vector, default: '(0, 2.5)'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: '915e6', hide: part}
- {id: sample_rate, label: Sample Rate (S/s), dtype: real, default: '1e6', hide: part}
- {id: drift, label: Drift (ppm/s), dtype: real, default: '0.01', hide: part}
- {id: phase_noise, label: Phase Noise (deg), dtype: real, default: '0.15', hide: part}
- {id: doppler, label: Doppler (Hz), dtype: real, default: '0', hide: part}
- {id: fading, label: Fading, dtype: string, default: rician, options: [rician, rayleigh], option_labels: [Rician, Rayleigh], hide: part}
- {id: k_factor, label: K-Factor (linear), dtype: real, default: '10', hide: "${ 'part' if fading == 'rician' else 'all' }"}
- {id: trace, label: Trace, dtype: file_open, default: '', hide: "${ 'none' if trace else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: dc, label: "Receiver DC (dB, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if dc == None else "none" }'}
- {id: lo_leakage, label: "LO Leakage (dBc, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if lo_leakage == None else "none" }'}
- {id: image_rejection, label: "Image Rejection (dB, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if image_rejection == None else "none" }'}
- {id: bits, label: Converter Bits, category: Impairments, dtype: raw, default: '12', hide: '${ "part" if bits == 12 else "none" }'}
- {id: compression, label: "1 dB Compression (dB, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if compression == None else "none" }'}
- {id: phase_walk, label: "Phase Walk (dBc/Hz, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if phase_walk == None else "none" }'}
- {id: tone, label: "Tone (dB, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if tone == None else "none" }'}
- {id: tone_frequency, label: "Tone Frequency (Hz, None = auto)", category: Impairments, dtype: raw, default: 'None', hide: part}
- {id: burst, label: "Burst (dB, None = off)", category: Impairments, dtype: raw, default: 'None', hide: '${ "part" if burst == None else "none" }'}
- {id: burst_length, label: Burst Length (s), category: Impairments, dtype: real, default: '1e-3', hide: part}
- {id: burst_period, label: Burst Period (s), category: Impairments, dtype: real, default: '20e-3', hide: part}
- {id: gain_step, label: Gain Step (dB), category: Impairments, dtype: real, default: '0', hide: '${ "part" if gain_step == 0 else "none" }'}
- {id: gain_step_period, label: Gain Step Period (s), category: Impairments, dtype: real, default: '0.1', hide: part}
- {id: tx_buffer, label: Transmit Buffer (s), category: Impairments, dtype: real, default: '0', hide: '${ "part" if tx_buffer == 0 else "none" }'}

inputs:
- {domain: stream, dtype: complex, label: S1}
- {domain: stream, dtype: complex, label: S2, hide: "${ topology == 'downlink' }"}

outputs:
- {domain: stream, dtype: complex, label: D1, optional: true}
- {domain: stream, dtype: complex, label: D2, optional: true, hide: "${ topology == 'uplink' }"}

asserts:
- ${ h12 is None or topology == 'z' }
- ${ 0 not in (h11, h21, h22) }
- ${ len(ppm) == 4 and max(map(abs, ppm)) <= 1000 }
- ${ len(delays) == 2 and min(delays) >= 0 }
- ${ 0 <= phase_noise <= 10 }
- ${ min(drift, doppler, k_factor, seed, tx_buffer) >= 0 }
- ${ fading == 'rician' or doppler > 0 }
- ${ 0 < burst_length <= burst_period }
- ${ gain_step_period > 0 }
- ${ zcnoma.emulated_air(h11, h21, h22, noise_power, clock, ppm, delays, frequency, sample_rate, drift, phase_noise, doppler, seed, fading=fading, dc=dc, lo_leakage=lo_leakage, image_rejection=image_rejection, bits=bits, compression=compression, phase_walk=phase_walk, tone=tone, tone_frequency=tone_frequency, burst=burst, burst_length=burst_length, burst_period=burst_period, gain_step=gain_step, gain_step_period=gain_step_period, tx_buffer=tx_buffer, h12=h12, topology=topology, k_factor=k_factor) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.emulated_air(${h11}, ${h21}, ${h22}, ${noise_power}, ${clock}, ${ppm}, ${delays}, ${frequency}, ${sample_rate}, ${drift}, ${phase_noise}, ${doppler}, ${seed}, fading=${fading}, dc=${dc}, lo_leakage=${lo_leakage}, image_rejection=${image_rejection}, bits=${bits}, compression=${compression}, phase_walk=${phase_walk}, tone=${tone}, tone_frequency=${tone_frequency}, burst=${burst}, burst_length=${burst_length}, burst_period=${burst_period}, gain_step=${gain_step}, gain_step_period=${gain_step_period}, tx_buffer=${tx_buffer}, h12=${h12}, topology=${topology}, k_factor=${k_factor}, trace=${trace})
    zcnoma._grc.follow(self.${id}, {'h11': ${h11}, 'h21': ${h21}, 'h22': ${h22}, 'noise_power': ${noise_power}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'h11': lambda: ${h11}, 'h21': lambda: ${h21}, 'h22': lambda: ${h22}, 'noise_power': lambda: ${noise_power}})

documentation: |-
  Four imperfect radios and the air between them: converters, and oscillators that drive both carrier and sample clock.

  Gains: a number, a list of taps one sample apart, or None for no signal. Each link also gets a random phase.
  Noise Power: per subcarrier, 10**(-snr/10); one number, or a pair for (D1, D2).
  Clock: Shared puts both transmitters on S1's oscillator.
  Doppler: above 0, every link also fades; Rayleigh fading needs it.
  K-Factor: of Rician fading; the line of sight's power over the rest, as a ratio.
  Trace: a CSV with the columns time, h11, h21 and h22, or a log with gains. It replaces the gains. At its end it turns round, and plays backwards.

  Impairments: levels are in dB against a user's full power, and None leaves one out. Image Rejection, Converter Bits and Phase Walk also take a pair for (transmitters, receivers).
  1 dB Compression: the input level at which a transmitter's amplifier loses 1 dB.
  Phase Walk: random-walk phase noise of each oscillator, at 1 kHz from the carrier.
  Tone Frequency: from the carrier; a list for several tones, or None for 0.123 of the sample rate.
  Gain Step: the receivers' gain changes by this much, to and fro, once each period.
  Transmit Buffer: how far the transmitters run ahead of the air.

file_format: 1
