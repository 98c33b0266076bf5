id: zcnoma_ldpc_encoder
label: 5G LDPC Encoder Definition
category: '[Z-Channel NOMA]'
flags: [show_id, python]

parameters:
- {id: k, label: Message Bits (k), dtype: int, default: '4224'}
- {id: n, label: Code Bits (n), dtype: int, default: '8448'}
- {id: copies, label: Parallel Copies, dtype: int, default: '1', hide: part}

value: ${ zcnoma.ldpc_encoder(k, n) }

asserts:
- ${ 12 <= k <= 8448 }
- ${ k < n <= 5 * (k + 8) and 12 * (k - 1) <= 11 * n }
- ${ k <= 3840 or n < 4 * k }
- ${ 1 <= copies <= zcnoma._grc.MOST_COPIES and copies is not True }

templates:
  imports: from gnuradio import zcnoma
  var_make: |-
    self.${id} = ${id} = zcnoma._grc.copies(lambda: zcnoma.ldpc_encoder(${k}, ${n}), ${copies})

documentation: |-
  The LDPC code of 3GPP TS 38.212, without CRC or interleaver. Give this block's ID to an FEC Extended Encoder or an FEC Encoder: k bits in, n bits out, one to a byte.

  Message Bits: 12 to 8448; at most 3840 at rates up to 1/4.
  Code Bits: such that the rate k/n is from 1/5 to 11/12.
  Parallel Copies: up to 1024. More than 1 makes a list, which the FEC Extended Encoder spreads over threads; the other FEC blocks take no list.

file_format: 1
