id: zcnoma_link_design
label: Link Design
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: clock, label: Clock, dtype: string, default: shared, options: [shared, free], option_labels: [Shared, Free-running]}
- {id: criterion, label: Criterion, dtype: string, default: auto, options: [auto, maxmin, anyphase, ber, rate, manual, rule], option_labels: [To suit clock and code, Max-min distance, Any phase, Lowest BER, Highest code rate, Manual, Own rule]}
- {id: rule, label: Rule, dtype: raw, default: None, hide: part}
- {id: weight, label: Weight (S1 / S2), dtype: real, default: '1', hide: part}
- {id: p1, label: Power S1 (linear), dtype: real, default: '1', hide: "${ 'none' if criterion == 'manual' else 'all' }"}
- {id: p2, label: Power S2 (linear), dtype: real, default: '1', hide: "${ 'none' if criterion == 'manual' else 'all' }"}
- {id: topology, label: Topology, dtype: string, default: z, options: [z, uplink, downlink], option_labels: [Z-channel, Uplink, Downlink], hide: part}

inputs:
- {domain: message, id: reports}

outputs:
- {domain: message, id: commands}
- {domain: message, id: status, optional: true}

asserts:
- ${ 0.05 <= weight <= 20 }
- ${ clock != 'free' or criterion in ('auto', 'anyphase', 'rate', 'manual', 'rule') }
- ${ criterion != 'rule' or callable(rule) }
- ${ 0 < p1 <= 1 and 0 < p2 <= 1 }
- ${ zcnoma.link_design(clock, rule if criterion == 'rule' else criterion, weight, p1, p2, topology) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.link_design(${clock}, (${rule}) if (${criterion}) == 'rule' else (${criterion}), ${weight}, ${p1}, ${p2}, ${topology})
    zcnoma._grc.follow(self.${id}, {'criterion': (${rule}) if (${criterion}) == 'rule' else (${criterion}), 'weight': ${weight}, 'p1': ${p1}, 'p2': ${p2}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'criterion': lambda: (${rule}) if (${criterion}) == 'rule' else (${criterion}), 'weight': lambda: ${weight}, 'p1': lambda: ${p1}, 'p2': lambda: ${p2}})

documentation: |-
  Closes the loop: both receivers' reports in, both transmitters' commands out. It starts from no knowledge, and designs each subcarrier from the receivers' channel estimation. For a transmitter whose QAM is 'auto' it also does the link adaptation: it picks the MCS, and corrects that choice from the BLER.

  Clock: Shared for two channels of one radio, or a common reference. Free-running steers S1 onto S2's timing, takes out their CFO, and needs the criterion Any phase, Highest code rate, Manual or Own rule.
  Criterion: Highest code rate is for two users with the LDPC code.
  Rule: for the criterion Own rule, a function of h11, h21, h22 and noise_power, with one value for each subcarrier, that returns each user's share of its full power. Type a lambda, such as lambda h11, h21, h22, n: (1, share), where share may be a slider; or rules.mine, for a function in a Python Module block with the ID rules. With HARQ each user sends its mean over the subcarriers. While the rule is slow or fails, the last good powers stay.
  Power S1, S2: for Manual, each user's share of its full power.
  Weight: S1's rate over S2's, for transmitters whose QAM is 'auto'.
  status: a dictionary whenever the lock, the reason for its absence, or a rule's health (rule_error, rule_is_slow) changes.

file_format: 1
