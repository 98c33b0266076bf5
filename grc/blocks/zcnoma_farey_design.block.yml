id: zcnoma_farey_design
label: Farey Design
category: '[Z-Channel NOMA]'
flags: [show_id, python]

parameters:
- id: topology
  label: Topology
  dtype: string
  default: z
  options: [z, uplink, downlink]
  option_labels: [Z-channel, Uplink, Downlink]
  hide: ${ 'part' if topology == 'z' else 'none' }
- {id: h11, label: h11 (S1 to D1), dtype: raw, default: '1'}
- {id: h21, label: h21 (S2 to D1), dtype: raw, default: '0.5', hide: "${ 'all' if topology == 'downlink' else 'none' }"}
- {id: h22, label: h22 (S2 to D2), dtype: raw, default: '1', hide: "${ 'all' if topology == 'uplink' else 'none' }"}
- {id: qam1, label: "QAM S1 (or '8PSK')", dtype: raw, default: '16'}
- {id: qam2, label: "QAM S2 (or '8PSK')", dtype: raw, default: '16'}
- {id: p1, label: Power S1 (linear), dtype: real, default: '1.0', hide: part}
- {id: p2, label: Power S2 (linear), dtype: real, default: '1.0', hide: part}
- id: criterion
  label: Criterion
  dtype: string
  default: maxmin
  options: [maxmin, anyphase, ber, rate, manual, rule]
  option_labels: [Max-min distance, Any phase, Lowest BER, Highest code rate (needs a code), Manual, Own rule]
- {id: rule, label: Rule, dtype: raw, default: None, hide: part}
- {id: split, label: "Split (S1's share)", dtype: raw, default: None, hide: "${ 'none' if criterion == 'manual' else 'part' }"}
- id: power
  label: Power Limit
  dtype: string
  default: average
  options: [average, peak]
  option_labels: [Average, Peak]
  hide: part
- {id: noise_power, label: Noise Power (linear), dtype: raw, default: None, hide: "${ 'none' if criterion in ('ber', 'rate') else 'part' }"}

# The block itself, so that GRC checks expressions against what the program will hold. As it opens a
# flowgraph, GRC first passes a variable's name in place of its value; the asserts judge the criterion.
value: ${ zcnoma.farey_design(h11, None if topology == 'downlink' else h21, None if topology == 'uplink' else h22, qam1, qam2, p1, p2, rule if criterion == 'rule' else criterion if criterion in ('anyphase', 'ber', 'rate', 'manual') else 'maxmin', power, noise_power, topology, split if criterion == 'manual' else None) }

inputs:
- {domain: message, id: csi, optional: true}

outputs:
- {domain: message, id: design, optional: true}

asserts:
- ${ h11 != 0 }
- ${ topology == 'downlink' or h21 not in (0, None) }
- ${ topology == 'uplink' or h22 != 0 }
- ${ not isinstance(qam1, int) or qam1 in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ not isinstance(qam2, int) or qam2 in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ p1 > 0 }
- ${ p2 > 0 }
- ${ split is None or 0 < split < 1 and p1 == p2 == 1 }
- ${ criterion != 'rule' or callable(rule) }
- ${ criterion not in ('ber', 'rate') or noise_power is not None }
- ${ zcnoma.farey_design(h11, None if topology == 'downlink' else h21, None if topology == 'uplink' else h22, qam1, qam2, p1, p2, rule if criterion == 'rule' else criterion, power, noise_power, topology, split if criterion == 'manual' else None).d1 >= 0 }

templates:
  imports: from gnuradio import zcnoma
  # GRC renders this whenever it opens a flowgraph, so it imports no filter.
  # It has no keywords, as GRC would take them for variables.
  var_make: |-
    self.${id} = ${id} = zcnoma.farey_design((${h11 or None}), None if (${topology}) == 'downlink' else (${h21 or None}), None if (${topology}) == 'uplink' else (${h22 or None}), (${qam1}), (${qam2}), ${p1}, ${p2}, (${rule or None}) if (${criterion}) == 'rule' else ${criterion}, ${power}, (${noise_power or None}), ${topology}, (${split or None}))
    zcnoma._grc.expose(globals(), '${id}')
    zcnoma._grc.follow(self.${id}, {'h11': (${h11 or None}), 'h21': (${h21 or None}), 'h22': (${h22 or None}), 'p1': (${p1 or None}), 'p2': (${p2 or None}), 'criterion': (${rule or None}) if (${criterion}) == 'rule' else ${criterion}, 'power': (${power or None}), 'noise_power': (${noise_power or None}), 'split': (${split or None})}, ${topology})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'h11': lambda: ${h11}, 'h21': lambda: ${h21}, 'h22': lambda: ${h22}, 'p1': lambda: ${p1}, 'p2': lambda: ${p2}, 'criterion': lambda: (${rule}) if (${criterion}) == 'rule' else (${criterion}), 'power': lambda: ${power}, 'noise_power': lambda: ${noise_power}, 'split': lambda: ${split}})

documentation: |-
  Scales two constellations so that receiver D1 can decode their sum.

  Type this block's ID into the Design field of the mappers and demappers. They then follow it, and all change on the same symbol. Any field may use the ID in an expression, such as design.d1 or zcnoma.exact_ber(design, 0.01).

  Topology: an uplink has no D2. In a downlink, add both mappers' outputs: the sum has a power of 1, and reaches D1 through h11 and D2 through h22.
  Gains: complex, such as 0.5, -1+2j or '1+2i'. None for h11 leaves S1 out; None for h22 leaves D2 out.
  QAM: 2, 4, 8, ... 256, or PAM sizes such as (4, 1). Or any constellation: '8PSK' with its quotes, a list of complex points, or the ID of a Constellation Object block; Max-min distance then searches the scales and the rotation. Fixed while running.
  Power: each transmitter's limit on average or peak complex power.
  Criterion: max-min distance is the paper's. Any phase needs no phase feedback. Highest code rate is for a coded link that cancels one user, and lets the sums overlap; the block's attribute first says which user. It and Lowest BER need Noise Power: one number, or a pair for (D1, D2). Manual sends exactly the two powers.
  Rule: for the criterion Own rule, a function of the arrays h11, h21, h22 and noise_power that returns both powers. Type a lambda, such as lambda h11, h21, h22, n: (1, share), where share may be a slider; or rules.mine, for a function in a Python Module block with the ID rules. It gets None for the noise unless Noise Power is set. If it fails, the last good design stays; if it is slow, its last powers do.
  Split: while the criterion is Manual, S1 sends this power and S2 the rest of 1. Give it a slider.

  csi: new gains. Connect the Z-Channel's csi output to follow its sliders and fading.
  design: each new design, with the symbol that it starts on.

file_format: 1
