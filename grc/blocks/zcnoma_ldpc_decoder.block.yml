id: zcnoma_ldpc_decoder
label: 5G LDPC Decoder Definition
category: '[Z-Channel NOMA]'
flags: [show_id, python]

parameters:
- {id: k, label: Message Bits (k), dtype: int, default: '4224'}
- {id: n, label: Code Bits (n), dtype: int, default: '8448'}
- {id: iterations, label: Most Iterations, dtype: int, default: '40'}
- {id: copies, label: Parallel Copies, dtype: int, default: '1', hide: part}

value: ${ zcnoma.ldpc_decoder(k, n, iterations) }

asserts:
- ${ 12 <= k <= 8448 }
- ${ k < n <= 5 * (k + 8) and 12 * (k - 1) <= 11 * n }
- ${ k <= 3840 or n < 4 * k }
- ${ 1 <= iterations <= 1000 }
- ${ 1 <= copies <= zcnoma._grc.MOST_COPIES and copies is not True }

templates:
  imports: from gnuradio import zcnoma
  var_make: |-
    self.${id} = ${id} = zcnoma._grc.copies(lambda: zcnoma.ldpc_decoder(${k}, ${n}, ${iterations}), ${copies})

documentation: |-
  The decoder of the 5G LDPC code. Give this block's ID to an FEC Extended Decoder, or to an FEC Decoder with float input and byte output: n LLRs in, ln P(1)/P(0); k bits out, one to a byte.

  Message Bits, Code Bits: as in the 5G LDPC Encoder Definition.
  Most Iterations: for one block. The decoder stops early on success, and when it stalls.
  Parallel Copies: up to 1024. More than 1 makes a list, which the FEC Extended Decoder spreads over threads; the other FEC blocks take no list.

file_format: 1
