// SPDX-License-Identifier: GPL-3.0-or-later
#include "harq_map.h"
#include "bit_fields.h"

namespace gr::zcnoma::phy
{
namespace
{

//! A piece as it is sent. One with a size of 0 is not there.
struct entry {
    int sequence = 0, size = 0, second_graph = 0, offset = 0, slots_less_one = 0;
};

using entries = std::vector<entry>;

//! The one definition of the layout. The last entry has what is left of the slots.
template <class Coder>
void layout(Coder& code, harq_map& map, entries& all)
{
    code(map.decoded_first, 1), code(map.backlogged, 1);
    for (entry& e : all) {
        code(e.sequence, 12), code(e.size, 11), code(e.second_graph, 1), code(e.offset, 7);
        if (&e != &all.back())
            code(e.slots_less_one, 6);
    }
}

} // namespace

bytes harq_map::pack(shape form, uint32_t settled) const
{
    entries all(form.most_pieces);
    for (size_t i = 0; i < pieces.size(); i++) {
        const harq_piece& p = pieces[i];
        all.at(i) = {int(p.block.sequence - settled), p.block.size / block_name::size_unit,
                     p.block.second_graph, p.offset, p.slots - 1};
    }
    harq_map copy = *this;
    field_writer writer;
    layout(writer, copy, all);
    return writer.checked(form.length);
}

std::optional<harq_map> harq_map::unpack(const bytes& packed, shape form, uint32_t settled)
{
    harq_map map;
    entries all(form.most_pieces);
    field_reader reader(packed);
    layout(reader, map, all);
    int left = slots;
    for (const entry& e : all) {
        if (e.size == 0 || left <= 0)
            break;
        const int own = &e == &all.back() ? left : e.slots_less_one + 1;
        map.pieces.push_back(
            {{settled + e.sequence, e.size * block_name::size_unit, bool(e.second_graph)},
             e.offset,
             own});
        left -= own;
    }
    const bool sound = (map.pieces.empty() || left == 0) && map.pack(form, settled) == packed;
    return sound ? std::optional(map) : std::nullopt;
}

} // namespace gr::zcnoma::phy
