// SPDX-License-Identifier: GPL-3.0-or-later
#include "combiner.h"

namespace gr::zcnoma::harq
{
namespace
{

//! A piece, cut where the other user's block changes.
struct cut_piece {
    const kept_frame& frame;
    const kept_frame::part& part;
    std::vector<kept_frame::run> runs;
};

//! Adds a piece's LLRs for one code block to that block's circular buffer.
void add_llrs(const cut_piece& piece, int user, int block, float* buffer,
              std::vector<phy::sample>* cleaned)
{
    const segmentation& code = piece.part.block->code;
    const extent where = piece.part.where;
    const auto own_before = [&](int symbol) {
        return (symbol - where.begin - block + code.blocks - 1) / code.blocks;
    };
    const int own = own_before(where.end), bits = piece.frame.bits(user);
    std::vector<float> llrs(bits * own); // [bit][symbol]; the other user's parts may leave a gap
    for (const kept_frame::run& run : piece.runs)
        for (int at = own_before(run.where.begin), end = own_before(run.where.end); at < end;
             at += kept_frame::tile) {
            const kept_frame::comb symbols{where.begin + block + at * code.blocks, code.blocks,
                                           std::min(end - at, kept_frame::tile)};
            piece.frame.demap(user, run, symbols, &llrs[at], own, cleaned);
        }
    for_each_run(code, block, piece.part.offset, where.size(), bits,
                 [&](int first, int bit, int at, int count) {
                     std::transform(buffer + at, buffer + at + count, &llrs[bit * own + first],
                                    buffer + at, std::plus());
                 });
}

} // namespace

void combiner::decode(int user, const std::vector<stored_piece>& pieces, const segmentation& code,
                      int used, int most_iterations, std::vector<bytes>& solved)
{
    std::vector<cut_piece> cut;
    for (const auto& [frame, index] : pieces)
        cut.push_back({*frame, frame->part_of(user, index), frame->runs_of(user, index)});
    d_threads.run(cut.size(), [&](int i) {
        for (kept_frame::run& run : cut[i].runs)
            cut[i].frame.recall(user, run);
    });

    const ldpc_code decoder = ldpc_code::mother(code.k, code.second_graph, used);
    const int known = solved.size();
    std::vector<bytes> found(code.blocks - known); // empty for a block that fails
    // The threads take the blocks in order, so that a failure spares as many as it can.
    std::atomic<int> next{known}, failed{code.blocks};
    d_threads.run(found.size(), [&](int) {
        const int block = next++;
        if (block > failed)
            return;
        std::vector<float> buffer(code.buffer);
        for (const cut_piece& piece : cut)
            add_llrs(piece, user, block, buffer.data(), block == known ? &d_cleaned : nullptr);
        bytes bits(code.k);
        if (decoder.decode(buffer.data(), most_iterations, bits.data()).valid)
            found[block - known] = pack_bits(bits);
        else
            failed = block;
    });
    for (size_t i = 0; i < found.size() && !found[i].empty(); i++)
        solved.push_back(std::move(found[i]));
}

} // namespace gr::zcnoma::harq
