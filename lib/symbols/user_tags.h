// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>
#include <optional>

/*!
 * Whose stream tag it is. While two users share a stream, a tag's srcid is the pair
 * (zcnoma_s1 or zcnoma_s2, the original srcid). Key and value stay, so stock blocks on the way
 * read the tag as before. Users count from 0 here.
 */
namespace gr::zcnoma::user_tags
{

inline const pmt::pmt_t& mark_of(int user)
{
    static const pmt::pmt_t marks[] = {pmt::mp("zcnoma_s1"), pmt::mp("zcnoma_s2")};
    return marks[user];
}

inline std::optional<int> owner(const tag_t& tag)
{
    if (tag.srcid && pmt::is_pair(tag.srcid))
        for (int user = 0; user < 2; user++)
            if (pmt::eq(pmt::car(tag.srcid), mark_of(user)))
                return user;
    return std::nullopt;
}

//! A tag that has an owner keeps it.
inline tag_t marked(tag_t tag, int user)
{
    if (!owner(tag))
        tag.srcid = pmt::cons(mark_of(user), tag.srcid ? tag.srcid : pmt::PMT_F);
    return tag;
}

inline tag_t unmarked(tag_t tag)
{
    if (owner(tag))
        tag.srcid = pmt::cdr(tag.srcid);
    return tag;
}

//! A tag without an owner, such as a radio's rx_time, concerns both users.
inline bool concerns(const tag_t& tag, int user) { return owner(tag).value_or(user) == user; }

} // namespace gr::zcnoma::user_tags
