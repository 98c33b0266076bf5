id: zcnoma_link_design
label: Link Design
category: '[Z-Channel NOMA]/Packet Link'
flags: [python]

parameters:
- {id: clock, label: Clock, dtype: string, default: shared, options: [shared, free], option_labels: [Shared, Free-running]}
- {id: criterion, label: Criterion, dtype: string, default: auto, options: [auto, maxmin, anyphase, ber, rate, manual], option_labels: [To suit clock and code, Max-min distance, Any phase, Lowest BER, Highest rate, By hand]}
- {id: weight, label: Weight (S1 / S2), dtype: real, default: '1', hide: part}
- {id: p1, label: Power S1, dtype: real, default: '1', hide: "${ 'none' if criterion == 'manual' else 'all' }"}
- {id: p2, label: Power S2, dtype: real, default: '1', hide: "${ 'none' if criterion == 'manual' else 'all' }"}
- {id: topology, label: Topology, dtype: string, default: z, options: [z, uplink, downlink], option_labels: [Z-channel, Uplink, Downlink], hide: part}

inputs:
- {domain: message, id: reports}

outputs:
- {domain: message, id: commands}
- {domain: message, id: status, optional: true}

asserts:
- ${ 0.05 <= weight <= 20 }
- ${ clock != 'free' or criterion in ('auto', 'anyphase', 'rate', 'manual') }
- ${ 0 < p1 <= 1 and 0 < p2 <= 1 }
- ${ zcnoma.link_design(clock, criterion, weight, p1, p2, topology) is not None }

templates:
  imports: from gnuradio import zcnoma
  make: |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import argument %><%page expression_filter="argument"/>\
    zcnoma.link_design(${clock}, ${criterion}, ${weight}, ${p1}, ${p2}, ${topology})
    zcnoma._grc.follow(self.${id}, {'weight': ${weight}, 'p1': ${p1}, 'p2': ${p2}})
  callbacks:
  - |-
    <%! from gnuradio.zcnoma.blocks.grc_templates import in_setter %><%page expression_filter="in_setter"/>\
    zcnoma._grc.update(self.${id}, {'weight': lambda: ${weight}, 'p1': lambda: ${p1}, 'p2': lambda: ${p2}})

documentation: |-
  Closes the loop: both receivers' reports in, both transmitters' commands out. It designs each subcarrier, and starts from no knowledge.

  Clock: Shared for two channels of one radio, or a common reference. Free-running steers S1 onto S2's timing and frequency, and needs the criterion Any phase or Highest rate.
  Criterion: Highest rate is for two users with the LDPC code.
  Power S1, S2: by hand, each user's share of its full power.
  Weight: S1's rate over S2's, for transmitters whose QAM is 'auto'.
  status: a dictionary whenever the lock, or the reason for its absence, changes.

file_format: 1
