id: zcnoma_link_dashboard
label: Link Dashboard
category: '[Z-Channel NOMA]/Packet Link'
flags: [python, need_qt_gui]

parameters:
- {id: topology, label: Topology, dtype: string, default: z, options: [z, uplink, downlink], option_labels: [Z-channel, Uplink, Downlink]}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: status}
- {domain: message, id: sum, optional: true}
- {domain: message, id: cancelled, optional: true}
- {domain: message, id: at_d2, optional: true}

asserts:
- ${ topology in ('z', 'uplink', 'downlink') }

templates:
  imports: |-
    from PyQt5 import Qt
    from gnuradio import zcnoma
  make: |-
    <% win = 'self._%s_win' % id %>\
    zcnoma.link_dashboard(${topology})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}

documentation: |-
  The whole link in one widget: the lock and its reason, each stream's mode, throughput and losses, the constellations, and the gains by subcarrier.

  status: from both receivers and from the Link Design block.
  sum, cancelled: D1's constellation and cancelled.
  at_d2: D2's constellation.

  Rates are per second of the wall clock. A stream turns red after 3 s without a packet or a status.

file_format: 1
